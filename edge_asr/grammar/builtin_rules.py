"""The built-in rules: integers, decimals, digit strings and radio frequencies."""

import re

from edge_asr.errors import InputError
from edge_asr.grammar.limits import MAX_DIGITS, MAX_NUMBER
from edge_asr.grammar.numerals import numerals_of
from edge_asr.grammar.numerals.interface import Numerals
from edge_asr.grammar.numerals.steps import step
from edge_asr.grammar.syntax import NULL, Expression, NumberWord, Repeat, choice, optional, series
from edge_asr.grammar.words import Label

_USAGE = (
    "<integer(LOW,HIGH)>, <halves(LOW,HIGH)>, <decimal(LOW,HIGH)>, <decimal(LOW,HIGH,PLACES)>, <digits>, "
    "<digits(COUNT)>, <digits(FEWEST,MOST)>, <frequency(fm)>, <frequency(am)> or <frequency(mw)>"
)


def builtin_rule(name: str, place: str, language: str) -> Expression | None:
    """The rule that a reference such as `integer(1,10)` names, or None if it names no built-in one."""
    call = re.fullmatch(r"(integer|halves|decimal|digits|frequency)(?:\((.*)\))?", name)
    if not call:
        return None
    numerals = numerals_of(language)
    typed = [argument.strip() for argument in call[2].split(",")] if call[2] else []
    arguments = [int(text) if re.fullmatch(r"-?[0-9]{1,18}", text) else text for text in typed]
    match call[1], *arguments:
        case ("integer" | "halves" | "decimal" as rule, int(low), int(high), *rest):
            if not -MAX_NUMBER <= low <= high <= MAX_NUMBER:
                raise InputError(
                    f"{place}: <{name}> has a wrong range. Put the lower bound first, and keep both within "
                    f"±{MAX_NUMBER:,}; use <digits> for longer numbers."
                )
            if rule == "integer" and not rest:
                return _signed(numerals, low, high)
            if rule == "halves" and not rest:
                return _decimals(numerals, low, high, places=0)
            if rule == "decimal" and rest in ([], [1], [2], [3]):
                return _decimals(numerals, low, high, places=int(rest[0]) if rest else 1)
        case ("digits",):
            return Repeat(_any_digit(numerals))
        case ("digits", int(fewest)) | ("digits", int(fewest), int()):
            most = int(arguments[-1])
            if not 1 <= fewest <= most <= MAX_DIGITS:
                raise InputError(
                    f"{place}: <{name}> has a wrong length. Count from 1 to {MAX_DIGITS} digits."
                )
            return _digit_string(numerals, fewest, most)
        case ("frequency", "fm"):
            return _fm_band(numerals)
        case ("frequency", "am"):
            return numerals.channel_rule(range(530, 1711, 10))
        case ("frequency", "mw"):
            return numerals.channel_rule(range(531, 1603, 9))
    raise InputError(f"{place}: <{name}> is not a built-in rule. Write {_USAGE}, with whole numbers.")


def _signed(numerals: Numerals, low: int, high: int) -> Expression:
    ways = [numerals.integer_rule(max(low, 0), high)] if high >= 0 else []
    if low < 0:
        ways.append(series(numerals.minus_rule(), numerals.integer_rule(max(-high, 1), -low, -1)))
    return choice(*ways)


def _digit(numerals: Numerals, first: int, last: int, worth: float) -> Expression:
    return choice(
        *(step(word, digit * worth) for digit, word in numerals.digit_words() if first <= digit <= last)
    )


def _decimals(numerals: Numerals, low: int, high: int, places: int) -> Expression:
    """With no `places`, the only fraction is a half."""

    def magnitudes(first: int, last: int, sign: int) -> Expression:
        digits = _fraction_digits(numerals, places, sign) if places else _digit(numerals, 5, 5, sign / 10)
        point = series(numerals.point_rule(), digits)
        ways = [series(numerals.integer_rule(first, last - 1, sign), choice(point, numerals.half_rule(sign)))]
        return choice(*ways, *([point] if first == 0 < last else []))

    ways = [_signed(numerals, low, high)]
    if places:
        zeros = choice(*(series(*[_digit(numerals, 0, 0, 0)] * n) for n in range(1, places + 1)))
        ways.append(series(ways[0], numerals.point_rule(), zeros))
    if high > 0:
        ways.append(magnitudes(max(low, 0), high, 1))
    if low < 0:
        ways.append(series(numerals.minus_rule(), magnitudes(max(-high, 0), -low, -1)))
    return choice(*ways)


def _fraction_digits(numerals: Numerals, places: int, sign: int) -> Expression:
    tail: Expression = NULL
    for place in range(places, 0, -1):
        digits = series(_digit(numerals, 0, 9, sign / 10**place), tail)
        tail = optional(digits)
    return digits


def _any_digit(numerals: Numerals) -> Expression:
    return choice(
        *(
            NumberWord(Label(word, kind="digits", written=str(digit)))
            for digit, word in numerals.digit_words()
        )
    )


def _digit_string(numerals: Numerals, fewest: int, most: int) -> Expression:
    digit = _any_digit(numerals)
    tail: Expression = NULL
    for _ in range(most - fewest):
        tail = optional(series(digit, tail))
    return series(*[digit] * fewest, tail)


def _fm_band(numerals: Numerals) -> Expression:
    """87.5 to 108.0 MHz. Stations often drop the "point": "ninety eight seven"."""
    whole = numerals.integer_rule

    def tenths(first: int, last: int) -> Expression:
        return _digit(numerals, first, last, 0.1)

    def point(first: int, last: int) -> Expression:
        return series(numerals.point_rule(), tenths(first, last))

    # Not 90 or 100: "ninety seven" is 97.
    without_point = choice(whole(88, 89), whole(91, 99), whole(101, 107))
    return choice(
        series(whole(87, 87), choice(point(5, 9), tenths(5, 9))),
        series(whole(88, 107), optional(point(0, 9))),
        series(without_point, tenths(1, 9)),
        series(whole(108, 108), optional(point(0, 0))),
    )
