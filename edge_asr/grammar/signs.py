"""Making sure that nothing typed in a grammar is dropped in silence."""

import logging

from edge_asr.errors import InputError
from edge_asr.grammar.spoken import spoken_variants, unspoken_signs

_SHOWN = 5


class UnspokenSigns:
    """Gathers the characters of one file that cannot be said, for a single warning."""

    def __init__(self, language: str) -> None:
        self._language = language
        self._first_places: dict[str, str] = {}

    def check(self, text: str, place: str) -> None:
        try:
            readings = spoken_variants(text, self._language)
        except InputError as error:
            raise InputError(f"{place}: {error}") from error
        if not any(ways[0] for ways in readings):
            raise InputError(f"{place}: '{text}' has no word to say. Spell it out or remove it.")
        for sign in unspoken_signs(text, self._language):
            self._first_places.setdefault(sign, place)

    def warn(self, remedy: str) -> None:
        if found := [f"{place}: '{sign}'" for sign, place in self._first_places.items()]:
            more = f", and {len(found) - _SHOWN} more signs," if len(found) > _SHOWN else ""
            logging.getLogger(__name__).warning(
                "%s%s will not be said. %s", ", ".join(found[:_SHOWN]), more, remedy
            )
