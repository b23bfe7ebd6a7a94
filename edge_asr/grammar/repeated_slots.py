"""Warning of a slot that one sentence fills twice, since it then holds one value made of both."""

import logging
from collections.abc import Sequence

from edge_asr.grammar.syntax import Choice, Expression, Reference, Repeat, Rule, Series, Tagged

_UNTAGGED = ""  # stands for the slot of a built-in number, until a tag names it

_Fills = dict[str, tuple[str, bool]]  # by slot: the place of its tag, and whether a built-in number fills it


def warn_of_repeated_slots(intents: Sequence[Rule]) -> None:
    search = _Search()
    for rule in intents:
        search.fills(rule.body)
    for slot, place in search.repeated.items():
        logging.getLogger(__name__).warning(
            "%s: the slot {%s} can be filled twice in one sentence. Its numbers then run together into one, "
            "and its names are joined. Give each its own tag.",
            place,
            slot,
        )


class _Search:
    def __init__(self) -> None:
        self.repeated: dict[str, str] = {}
        self._fills: dict[Expression, _Fills] = {}
        self._with_two_numbers: set[Expression] = set()

    def fills(self, item: Expression) -> _Fills:
        if item not in self._fills:
            self._fills[item] = {}  # ends recursion
            self._fills[item] = self._find(item)
        return self._fills[item]

    def _find(self, item: Expression) -> _Fills:
        match item:
            case Reference(is_number=True):
                return {_UNTAGGED: (item.place, True)}
            case Tagged():
                found = dict(self.fills(item.item))
                is_number = found.pop(_UNTAGGED, None) is not None and item.value is None
                if item.value is None and item.item in self._with_two_numbers:
                    self.repeated.setdefault(item.slot, item.place)
                if isinstance(item.item, Tagged) and item.item.slot == item.slot:
                    self.repeated.setdefault(item.slot, item.place)
                return found | {item.slot: (item.place, is_number)}
            case Reference(body=part):
                return self._merge(item, [part])
            case Repeat(part):
                return self._merge(item, [part, part])
            case Series(parts) | Choice(parts):
                return self._merge(item, parts)
        return {}

    def _merge(self, item: Expression, parts: Sequence[Expression]) -> _Fills:
        """Neighbours may fill a slot together, as the words of a name do, unless one is a whole number."""
        found: _Fills = {}
        last_filled_by: dict[str, int] = {}
        for position, part in enumerate(parts):
            for slot, (place, is_number) in self.fills(part).items():
                is_number |= slot in found and found[slot][1]
                again = slot in found and not isinstance(item, Choice)
                if again and slot == _UNTAGGED:
                    self._with_two_numbers.add(item)
                elif again and (is_number or last_filled_by[slot] < position - 1):
                    self.repeated.setdefault(slot, place)
                found[slot], last_filled_by[slot] = (place, is_number), position
            if part in self._with_two_numbers:
                self._with_two_numbers.add(item)
        return found
