"""Numerals of any language, from the spell-out rules of the Unicode CLDR."""

import random
from functools import cached_property
from typing import NamedTuple

from unicode_rbnf import RbnfEngine
from unicode_rbnf.engine import RbnfError

from edge_asr.errors import InputError
from edge_asr.grammar.numerals.interface import LONGEST_CARDINAL, Numerals, Readings, in_series
from edge_asr.grammar.numerals.steps import blocks, step, steps
from edge_asr.grammar.syntax import Expression, choice, series
from edge_asr.lexicon.languages import Language, base_language

_GENDERS = ("", "-masculine", "-feminine", "-neuter")
_CARDINALS = ["spellout-numbering", *(f"spellout-cardinal{gender}" for gender in _GENDERS)]
_ORDINALS = [f"spellout-ordinal{gender}" for gender in _GENDERS]
_MOST_LISTED = 2000  # numbers; a wider range is built from its thousands and what follows them


class _Part(NamedTuple):
    """Words that make one step together."""

    words: str
    plus: int
    times: int = 1


_Spelling = tuple[_Part, ...]


class CldrNumerals(Numerals):
    def __init__(self, language: Language) -> None:
        self._language, self._data = language, language.numbers
        self.decimal_marks, self.group_mark = (",.", ".") if self._data.get("decimal_comma") else (".٫", ",")
        self.endings = "|".join(self._data.get("ordinal_endings", ["(?!)"]))
        self._cardinals: dict[int, Readings] = {}

    def minus(self) -> Readings:
        return [self._spell(-2, _CARDINALS)[0].replace(self._cardinal(2)[0], "").strip()]

    def whole(self, typed: str) -> Readings:
        if typed.isdigit() and len(typed) > 1 and (typed[0] == "0" or len(typed) > LONGEST_CARDINAL):
            return [self._digits(typed)]
        spellings = self._spellings(int("".join(filter(str.isdigit, typed))))
        said = [words for parts in spellings for words in in_series(*(self._also(p.words) for p in parts))]
        return said + ([self._digits(typed)] if typed.isdigit() and int(typed) > 100 else [])

    def decimal(self, whole: str, places: str) -> Readings:
        tails = [self._digits(places), *(self.whole(places)[:1] if len(places) == 2 else [])]
        return in_series(self.whole(whole or "0"), self._point, tails)

    def with_ending(self, whole: str, ending: str) -> Readings:
        return self._spell(int(whole), _ORDINALS) if whole.isdigit() and len(whole) < 4 else self.whole(whole)

    def fraction(self, whole: str, above: int, below: int) -> Readings:
        if whole and (above, below) == (1, 2):
            return in_series(self.whole(whole), self._data.get("and_a_half", [])) + self.decimal(whole, "5")
        named = self._data.get("fractions", {}).get(f"{above}/{below}")
        if not named:
            raise InputError(
                f"There is no rule to say {above}/{below} in {self._language.name}. Write it in words."
            )
        return in_series(self.whole(whole) if whole else [""], named)

    def clock(self, hour: int, minute: int) -> Readings:
        if not minute:
            return in_series(self._cardinal(hour), self._data.get("full_hour", [""]))
        return in_series(self._cardinal(hour), self._data.get("before_minutes", [""]), self._cardinal(minute))

    def roman(self, number: int) -> Readings:
        return self._cardinal(number)[:1]

    def digit_words(self) -> list[tuple[int, str]]:
        return [(digit, word) for digit in range(10) for word in self._also(self._cardinal(digit)[0])]

    def minus_rule(self) -> Expression:
        return choice(*map(steps, self.minus()))

    def point_rule(self) -> Expression:
        return choice(*map(steps, self._point))

    def half_rule(self, sign: int) -> Expression:
        return choice(*(steps(words, sign / 2) for words in self._data.get("and_a_half", [])))

    def integer_rule(self, low: int, high: int, sign: int = 1) -> Expression:
        if high - low < _MOST_LISTED:
            return self._any_of(range(low, high + 1), sign)
        self._check_thousands(low, high)
        ways = [self._any_of(range(low, 1000), sign)]
        for counts, rests in blocks(max(low, 1000), high, 1000):
            if 0 in rests:
                ways.append(self._any_of(range(counts.start * 1000, counts.stop * 1000, 1000), sign))
            heads = [self._around_thousand(count * 1000 + 2)[0] for count in counts]
            tails = [tail for rest in rests if rest for tail in self._around_thousand(1000 + rest)[1]]
            ways.append(series(self._rule(heads, sign), self._rule(tails, sign)))
        return choice(*ways)

    def channel_rule(self, kilohertz: range) -> Expression:
        return self._any_of(kilohertz, 1)

    @cached_property
    def _engine(self) -> RbnfEngine:
        tag, known = self._language.tag, RbnfEngine.get_supported_languages()
        for name in (tag.replace("-", "_"), base_language(tag)):
            # Some regions' files hold no rules of their own.
            if name in known and (engine := RbnfEngine.for_language(name)).rulesets.keys() & set(_CARDINALS):
                return engine
        raise InputError(f"CLDR has no number words for the language '{tag}'. Write the numbers in words.")

    @cached_property
    def _point(self) -> Readings:
        if "point" in self._data:
            return self._data["point"]
        said = self._spell("2.5", _CARDINALS)[0]
        return [said.removeprefix(self._cardinal(2)[0]).removesuffix(self._cardinal(5)[0]).strip()]

    def _spell(self, number: int | str, rulesets: list[str]) -> Readings:
        names = [name for name in rulesets if name in self._engine.rulesets]
        try:
            texts = self._engine.format_number(number, ruleset_names=names).text_by_ruleset.values()
        except (RbnfError, ValueError, RecursionError) as error:
            raise InputError(
                f"CLDR has no rule to say {number} in {self._language.name}. Write it in words."
            ) from error
        return list(dict.fromkeys(" ".join(text.lower().replace("-", " ").split()) for text in texts))

    def _cardinal(self, number: int) -> Readings:
        if number not in self._cardinals:
            self._cardinals[number] = self._spell(number, _CARDINALS)
        return self._cardinals[number]

    def _digits(self, typed: str) -> str:
        return " ".join(self._cardinal(int(digit))[0] for digit in typed)

    def _also(self, words: str) -> Readings:
        return [words, *self._data.get("also", {}).get(words, [])]

    def _spellings(self, number: int) -> list[_Spelling]:
        return [self._split(text, number) for text in self._cardinal(number)]

    def _split(self, text: str, number: int) -> _Spelling:
        """Cut a number at its thousands and hundreds, even inside a word, so that numbers share their parts."""
        if 2000 <= number < 10**6 and number % 1000 == 0:
            thousand = self._cardinal(3000)[0].removeprefix(self._cardinal(3)[0]).strip()
            if (
                thousand
                and " " not in thousand
                and (count := text.removesuffix(thousand).strip()) not in ("", text)
            ):
                return (*self._split(count, number // 1000), _Part(thousand, 0, 1000))
        for scale in (1000, 100):
            rest = number % scale
            if not 0 < rest < number:
                continue
            for head in self._cardinal(number - rest):  # the tail may have a joining word
                if text.startswith(head) and (
                    scale == 1000 or text[len(head) :].strip() in self._cardinal(rest)
                ):
                    return (*self._split(head, number - rest), *self._split(text[len(head) :].strip(), rest))
            for tail in self._cardinal(rest):  # the head may be inflected
                if text.endswith(" " + tail):
                    return (*self._split(text[: -len(tail) - 1], number - rest), *self._split(tail, rest))
        return (_Part(text, number),)

    def _around_thousand(self, number: int) -> tuple[_Spelling, list[_Spelling]]:
        """The parts that make the thousands, and each way to say the rest."""
        cuts = [
            (parts, next((at for at in range(len(parts)) if _value(parts[:at]) >= 1000), 0))
            for parts in self._spellings(number)
        ]
        return cuts[0][0][: cuts[0][1]], [parts[at:] for parts, at in cuts]

    def _check_thousands(self, low: int, high: int) -> None:
        rng = random.Random(0)
        for number in (rng.randint(max(low, 1000), high) for _ in range(50)):
            count, rest = divmod(number, 1000)
            built = self._around_thousand(count * 1000 + 2)[0] + self._around_thousand(1000 + rest)[1][0]
            if rest and built not in self._spellings(number):
                raise InputError(
                    f"Numbers in {self._language.name} cannot be built from their thousands. "
                    f"Keep a range to {_MOST_LISTED:,} numbers, or use <digits>."
                )

    def _any_of(self, numbers: range, sign: int) -> Expression:
        return self._rule([parts for number in numbers for parts in self._spellings(number)], sign)

    def _rule(self, spellings: list[_Spelling], sign: int) -> Expression:
        def said(part: _Part) -> Expression:
            if part.times > 1:
                return step(part.words, times=part.times)
            return choice(*(steps(words, sign * part.plus) for words in self._also(part.words)))

        return choice(*(series(*map(said, parts)) for parts in spellings))


def _value(parts: _Spelling) -> int:
    value = 0
    for part in parts:
        value = value * part.times + part.plus
    return value
