"""English numerals."""

from edge_asr.grammar.numerals.english_rules import SMALL, TENS, channels, integers
from edge_asr.grammar.numerals.interface import LONGEST_CARDINAL, Numerals, Readings, in_series
from edge_asr.grammar.numerals.steps import step, steps
from edge_asr.grammar.syntax import Expression, choice

_SCALES = ((10**9, "billion"), (10**6, "million"), (1000, "thousand"), (100, "hundred"))
_ORDINALS = {
    "one": "first", "two": "second", "three": "third", "five": "fifth",
    "eight": "eighth", "nine": "ninth", "twelve": "twelfth",
}  # fmt: skip


class EnglishNumerals(Numerals):
    """CLDR has one way to say each number. Drivers also say "one oh one" and "nineteen eighty four"."""

    decimal_marks, group_mark, endings = ".", ",", "st|nd|rd|th|'?s"

    def minus(self) -> Readings:
        return ["minus"]

    def whole(self, typed: str) -> Readings:
        if typed.isdigit() and (typed[0] == "0" or len(typed) > LONGEST_CARDINAL):
            return _digits(typed)
        number = int("".join(filter(str.isdigit, typed)))
        readings = [_cardinal(number), _cardinal(number, "and ")]
        if not typed.isdigit():
            return readings
        if 100 < number < 10_000 and number % 1000:
            readings.insert(0 if 1100 <= number < 2000 else len(readings), _in_pairs(number))
        return readings + (_digits(typed) if number > 100 else [])

    def decimal(self, whole: str, places: str) -> Readings:
        below_one = {"": ["", "zero", "oh"], "0": ["zero", "", "oh"]}
        return in_series(below_one.get(whole) or self.whole(whole), ["point"], _digits(places))

    def with_ending(self, whole: str, ending: str) -> Readings:
        usual = self.whole(whole)[0]
        number = int(whole) if whole.isdigit() and whole[0] != "0" and len(whole) <= LONGEST_CARDINAL else 0
        if ending not in ("s", "'s"):
            return [_ordinal(words) for words in (usual, *([_cardinal(number, "and ")] if number else []))]
        if 2010 <= number < 2100:
            return [_plural(_in_pairs(number))]
        return [_plural(usual), *([f"{usual} seconds"] if ending == "s" and 0 < number <= 60 else [])]

    def fraction(self, whole: str, above: int, below: int) -> Readings:
        names = {2: ["half"], 4: ["quarter", "fourth"]}.get(below) or [_ordinal(_cardinal(below))]
        names = [name.removeprefix("one ") for name in names]
        counts = [_cardinal(above)] if above > 1 else ["an" if below == 8 else "a", "one"]
        parts = in_series(counts, [name + "s" * (above > 1) for name in names])
        if (above, below) != (1, 2):
            return in_series(self.whole(whole), ["and"], parts) if whole else parts
        if whole:
            return in_series(self.whole(whole), ["point five", "and a half", "and one half"])
        return [*parts, "half", "point five"]

    def clock(self, hour: int, minute: int) -> Readings:
        said = _cardinal(hour)
        if minute == 0:
            return [f"{said} o'clock", said, *([f"{said} hundred"] if hour > 12 else [])]
        idioms = {
            15: [f"quarter past {said}", f"a quarter past {said}"],
            30: [f"half past {said}"],
            45: in_series(["quarter to", "a quarter to"], [_cardinal(hour % 12 + 1)]),
        }
        return [f"{said} {_pair(minute)}", *(idioms.get(minute, []) if 1 <= hour <= 12 else [])]

    def roman(self, number: int) -> Readings:
        return [_cardinal(number), f"the {_ordinal(_cardinal(number))}"]

    def digit_words(self) -> list[tuple[int, str]]:
        return [*enumerate(SMALL[:10]), (0, "oh")]

    def minus_rule(self) -> Expression:
        return choice(step("minus"), step("negative"))

    def point_rule(self) -> Expression:
        return step("point")

    def half_rule(self, sign: int) -> Expression:
        return steps("and a half", sign / 2)

    def integer_rule(self, low: int, high: int, sign: int = 1) -> Expression:
        return integers(low, high, sign)

    def channel_rule(self, kilohertz: range) -> Expression:
        return channels(kilohertz)


def _cardinal(number: int, joiner: str = "") -> str:
    """`joiner` goes where British speakers say "and"."""
    if number < 20:
        return SMALL[number]
    if number < 100:
        return TENS[number // 10] + (f" {SMALL[number % 10]}" if number % 10 else "")
    scale, name = next(step for step in _SCALES if number >= step[0])
    count, rest = divmod(number, scale)
    tail = f" {joiner if rest < 100 else ''}{_cardinal(rest, joiner)}" if rest else ""
    return f"{_cardinal(count, joiner)} {name}{tail}"


def _in_pairs(number: int) -> str:
    return f"{_cardinal(number // 100)} {_pair(number % 100)}"


def _pair(number: int) -> str:
    return "hundred" if number == 0 else f"oh {SMALL[number]}" if number < 10 else _cardinal(number)


def _digits(typed: str) -> Readings:
    words = " ".join(SMALL[int(digit)] for digit in typed)
    return [words, words.replace("zero", "oh")] if len(typed) > 1 else [words]


def _ordinal(words: str) -> str:
    first, space, last = words.rpartition(" ")
    return (
        first + space + (_ORDINALS.get(last) or (last[:-1] + "ieth" if last.endswith("y") else last + "th"))
    )


def _plural(words: str) -> str:
    return words[:-1] + "ies" if words.endswith("y") else words + ("es" if words.endswith("six") else "s")
