"""From text as people type it to the words that they say: text normalization."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache

from edge_asr.grammar.numerals import numerals_of
from edge_asr.grammar.numerals.interface import Readings, in_series
from edge_asr.grammar.typography import FRACTION_BAR, GROUP_SPACE, is_fraction, plain_text
from edge_asr.lexicon.languages import ENGLISH, Table, load_language

_PLAIN_WORDS = re.compile(r"(?:[A-Za-z][a-z]*+(?: |$))++")
_CAPITALS = re.compile(r"(?<![^\W\d_])[A-Z]{2,}(?:'?s)?(?![^\W\d_])")
_ROMAN = "II III IV V VI VII VIII IX X XI XII XIII XIV XV XVI XVII XVIII XIX XX".split()  # noqa: SIM905
_DOMAINS = "com|org|net|edu|gov|io|fm|tv|co|uk|de|fr|es|it"
_PUNCTUATION = frozenset(".,;:!?¡¿…'\"`/_·•،؛؟。、・।॥")
_PUNCTUATION_CATEGORIES = ("Pd", "Pi", "Pf", "Zs", "Zl", "Zp", "Cc", "Cf", "Mn", "Mc", "Me")


def spoken_words(text: str, language: str = ENGLISH) -> list[str]:
    """The words of `text` in lower case, with numbers in words and no punctuation but apostrophes.

    >>> spoken_words("What's on Channel-5?")
    ["what's", 'on', 'channel', 'five']
    """
    return [word for readings in spoken_variants(text, language) for word in readings[0]]


def spoken_variants(text: str, language: str = ENGLISH) -> list[list[tuple[str, ...]]]:
    """For each word, number or sign of `text`, the ways to say it. The first is that of `spoken_words`.

    >>> spoken_variants("A 07")
    [[('a',)], [('zero', 'seven'), ('oh', 'seven')]]
    """
    if _PLAIN_WORDS.fullmatch(text):
        return [[(word,)] for word in text.lower().split()]
    pieces = (piece for piece in _normalizer(language).pieces(text) if isinstance(piece, list))
    return [list(dict.fromkeys(tuple(words.lower().split()) for words in piece)) for piece in pieces]


def unspoken_signs(text: str, language: str = ENGLISH) -> str:
    """The characters of `text` that are neither said nor mere punctuation.

    >>> unspoken_signs("(on | off), please → 5%")
    '|→'
    """
    if _PLAIN_WORDS.fullmatch(text):
        return ""
    return "".join(dict.fromkeys(p for p in _normalizer(language).pieces(text) if isinstance(p, str)))


def has_words(text: str, language: str = ENGLISH) -> bool:
    return bool(spoken_words(text, language))


def capitalized_words(text: str) -> dict[str, str]:
    """The words typed in capitals, which may be said as letters: in lower case, and as typed."""
    return {word.lower(): word for word in _CAPITALS.findall(text if text.isascii() else plain_text(text))}


def _any_of(typed: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(typed, key=len, reverse=True))) or "(?!)"


@cache
def _combining_marks() -> str:
    codes = range(0x20000)
    return "".join(chr(code) for code in codes if unicodedata.category(chr(code))[0] == "M") + "\u200c\u200d"


class _Normalizer:
    """Cuts text into pieces with one pattern, and has a method to say each kind of piece."""

    def __init__(self, tag: str) -> None:
        self.language, self.numerals = load_language(tag), numerals_of(tag)
        language, numerals = self.language, self.numerals
        # A unit of one letter must be typed in its own case: 5g is a weight, and 5G is not.
        self.units = {name.lower(): ways for name, ways in language.units.items() if len(name) > 1}
        self.units |= language.units
        # Released models hold enrolled names as English cuts them, which is at each combining mark.
        letter = r"[^\W\d_²³ºª]" if tag == ENGLISH else rf"(?:[^\W\d_²³ºª]|[{_combining_marks()}])"
        ends = rf"(?!{letter}|'{letter})"
        unit = (
            rf"(?:(?i:{_any_of(name for name in language.units if len(name) > 1)})|{_any_of(language.units)})"
        )
        money = _any_of(language.currencies)
        whole = rf"[1-9]\d{{0,2}}(?:[{numerals.group_mark}{GROUP_SPACE}]\d{{3}}){{1,3}}(?!\d)|\d+"
        kinds = {
            "clock": r"""(?<![\d:])(?P<hour>\d\d?)
                (?::|\.(?=\d\d\ ?(?i:[ap]\.?m)\b))(?P<minute>[0-5]\d)(?!\d)""",
            "range": r"""(?<![-\d.,/])(?P<low>[1-9]\d{0,3}|0)(?P<dash>-|\ ?[–—]\ ?|\.\.)
                (?=(?P<high>[1-9]\d{0,3})(?![-\d/]))""",
            "number": rf"""(?P<minus>(?<![^\s(])-)? (?:(?P<money>{money})\ ?(?P<owed>-)?)?
                (?: (?<![\d/])(?:(?P<mixed>[1-9]\d{{0,5}})[ -])?
                    (?P<above>[1-9]\d?)(?P<bar>[/{FRACTION_BAR}])(?P<below>[1-9]\d?)(?![\d/])
                    (?i:(?:rd|th)s?{ends})?
                  | (?P<whole>{whole})
                    (?:[{numerals.decimal_marks}](?P<places>\d+) | (?P<ending>(?i:{numerals.endings}))(?!{letter}|/))?
                  | (?<![\w.,])[{numerals.decimal_marks}](?P<bare>\d+) )
                (?(money)(?:\ ?(?P<magnitude>(?i:{_any_of(language.magnitudes)})){ends})?
                  |(?:\ ?(?:(?P<paid>{money})(?!\d)
                    | (?P<unit>{unit})(?:/(?P<every>\d*)\ ?(?P<other>{unit}))?(?:(?<=[′″°])|{ends}(?!\d))))?)""",
            "rate": rf"(?P<of>{unit})/(?P<each>\d*)\ ?(?P<per>{unit}){ends}",
            "unit_alone": rf"(?i:{_any_of(n for n in language.units if len(n) > 1 and not n.isalpha())}){ends}",
            "abbreviation": rf"(?i:{_any_of(language.abbreviations)}){ends}",
            "between_numbers": rf"(?<=\d)(?:(?i:{_any_of(language.between_numbers)})|\ [x×*]\ )(?=\d)",
            "before_number": rf"(?<![^\s(])(?i:{_any_of(language.before_number)})(?=\ ?\d)",
            "word": rf"'?{letter}+(?:'{letter}+)*'?",
            "sharp": r"(?<=\b[A-G])\#",
            "hashtag": rf"(?<!\S)\#(?={letter})",
            "dot": rf"(?<=\w)\.(?=(?i:{_DOMAINS})\b)",
            "last_dash": r"(?<!\S)[-–](?=\s*$)",
            "last_slash": r"(?<!\S)/(?=\s*$)",
            # Emphasis, a bullet, or a part of a name such as M*A*S*H.
            "decoration": rf"^\*(?=\ {letter})|(?<={letter})\*+|\*+(?={letter}|/)|(?<=/)\*",
            "sign": r"\S",
        }
        self.pattern = re.compile("|".join(f"(?P<{k}_>{kind})" for k, kind in kinds.items()), re.VERBOSE)

    def pieces(self, text: str) -> Iterator[Readings | str]:
        """The readings of each piece, or a character that has none."""
        for match in self.pattern.finditer(plain_text(text)):
            kind = (match.lastgroup or "").removesuffix("_")
            if say := getattr(self, f"_{kind}", None):
                yield from say(match)
            elif readings := self.language.places.get(kind):
                yield readings
            else:
                yield from self._sign(match)

    def _word(self, match: re.Match[str]) -> Iterator[Readings]:
        word = match[0]
        is_roman = len(word) > 1 and word in _ROMAN
        yield [word, *(self.numerals.roman(_ROMAN.index(word) + 2) if is_roman else ())]

    def _sign(self, match: re.Match[str]) -> Iterator[Readings | str]:
        sign = match[0]
        if readings := self.language.symbols.get(sign) or _forms(self.language.currencies.get(sign, [])):
            yield readings
        elif not (
            sign in "()" or sign in _PUNCTUATION or unicodedata.category(sign) in _PUNCTUATION_CATEGORIES
        ):
            yield sign

    def _decoration(self, _: re.Match[str]) -> Iterator[str]:
        yield "*"

    def _clock(self, match: re.Match[str]) -> Iterator[Readings]:
        yield self.numerals.clock(int(match["hour"]), int(match["minute"]))

    def _range(self, match: re.Match[str]) -> Iterator[Readings]:
        yield self.numerals.whole(low := match["low"])
        to = self.language.places.get("range", [])
        is_phone_number = (len(low), len(match["high"])) == (3, 4)
        if to and int(low) < int(match["high"]) and not is_phone_number:
            yield ["", *to] if match["dash"] == "-" else [*to, ""]

    def _between_numbers(self, match: re.Match[str]) -> Iterator[Readings]:
        return _entry(self.language.between_numbers, match[0])

    def _before_number(self, match: re.Match[str]) -> Iterator[Readings]:
        return _entry(self.language.before_number, match[0])

    def _abbreviation(self, match: re.Match[str]) -> Iterator[Readings]:
        return _entry(self.language.abbreviations, match[0])

    def _unit_alone(self, match: re.Match[str]) -> Iterator[Readings]:
        yield self._unit(match[0])

    def _rate(self, match: re.Match[str]) -> Iterator[Readings]:
        yield self._ratio(match["of"], match["each"], match["per"])

    def _number(self, match: re.Match[str]) -> Iterator[Readings]:
        """An amount and its unit are one piece, so that a grammar can tell that they belong together."""
        amount, is_one = self._amount(match), match["whole"] == "1" and not match["places"]
        if currency := match["money"] or match["paid"]:
            amount = self._price(match, amount, self.language.currencies[currency], is_one)
        elif match["other"]:
            amount = in_series(amount, self._ratio(match["unit"], match["every"], match["other"], is_one))
        elif unit := match["unit"]:
            typed, said = [unit] if unit.isalpha() else [], self._unit(unit, is_one)
            # One letter is as often part of a name: gate 5A, 4K.
            amount = in_series(amount, typed + said if len(unit) == 1 else said + typed)
        yield in_series(self.numerals.minus(), amount) if match["minus"] or match["owed"] else amount

    def _amount(self, match: re.Match[str]) -> Readings:
        numerals, whole = self.numerals, match["whole"] or ""
        if match["bar"]:
            above, below, mixed = match["above"], match["below"], match["mixed"] or ""
            if is_fraction(int(above), match["bar"], int(below)):
                return numerals.fraction(mixed, int(above), int(below))
            slash = self.language.between_numbers.get("/", [""])
            return in_series(
                numerals.whole(mixed) if mixed else [""], numerals.whole(above), slash, numerals.whole(below)
            )
        if places := match["places"] or match["bare"]:
            return numerals.decimal(whole, places)
        return (
            numerals.with_ending(whole, match["ending"].lower()) if match["ending"] else numerals.whole(whole)
        )

    def _price(self, match: re.Match[str], amount: Readings, names: list[str], is_one: bool) -> Readings:
        if magnitude := match["magnitude"]:
            return in_series(amount, [self.language.magnitudes[magnitude.lower()]], _forms(names))
        places, hundredths = match["places"] or match["bare"] or "", names[0].split("|")[2:]
        if len(places) != 2 or not hundredths:
            return in_series(amount, _forms(names, is_one))
        whole, count = self.numerals.whole(match["whole"] or "0"), self.numerals.whole(str(int(places)))
        large = in_series(whole, _forms(names, match["whole"] == "1"))
        small = in_series(count, [hundredths[places != "01"]])
        if places == "00" or match["whole"] in (None, "0"):
            return large if places == "00" else small
        joined = in_series(large, [*self.language.symbols.get("&", []), ""], small)
        return joined + in_series(large, count) + in_series(whole, self.numerals.whole(places))

    def _unit(self, typed: str, is_one: bool = False) -> Readings:
        return _forms(self.units.get(typed) or self.units.get(typed.casefold()) or [typed], is_one)

    def _ratio(self, above: str, count: str, below: str, is_one: bool = False) -> Readings:
        if (typed := f"{above}/{count}{below}".lower()) in self.units:
            return self._unit(typed, is_one)
        each = in_series(self.numerals.whole(count) if count else [""], self._unit(below, not count)[:1])
        said = in_series(self._unit(above, is_one)[:1], self.language.places.get("per", [""]), each)
        # A/C and L/R are letters first.
        return said if (above + below).islower() or len(above + count + below) > 2 else [f"{above} {below}"]


def _forms(ways: list[str], is_one: bool = False) -> Readings:
    """The singular or the plural of each of such ways as "foot|feet"."""
    return [(forms := way.split("|"))[0 if is_one else min(1, len(forms) - 1)] for way in ways]


def _entry(table: Table, typed: str) -> Iterator[Readings]:
    if readings := table.get(typed.strip().lower()):
        yield readings


_normalizer = cache(_Normalizer)
