"""The ways to say any whole number of a range in English."""

from edge_asr.grammar.numerals.steps import blocks, step
from edge_asr.grammar.syntax import NULL, Expression, choice, optional, series

SMALL = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten",
    "eleven", "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
)  # fmt: skip
TENS = ("", "", "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")


def integers(low: int, high: int, sign: int) -> Expression:
    def after_thousand(first: int, last: int) -> Expression:
        return choice(_last_two(first, last, sign), _hundreds(first, last, sign, leading=False))

    def before_thousand(first: int, last: int) -> Expression:
        return choice(_below_hundred(first, last, sign), _hundreds(first, last, sign))

    ways = [
        before_thousand(low, high),
        _hundreds(low, high, sign, counts=range(11, 20)),  # "twelve hundred"
    ]
    for counts, rests in blocks(max(low, 1000), high, 1000):
        count = choice(before_thousand(counts[0], counts[-1]), *([step("a", sign)] if 1 in counts else []))
        ways.append(series(count, step("thousand", times=1000), after_thousand(rests[0], rests[-1])))
    for counts, rests in blocks(max(low, 100), min(high, 999), 100):  # "one twenty", "one oh five"
        pairs = choice(*(_pair(rest, sign) for rest in rests if rest))
        ways.append(series(_below_hundred(counts[0], counts[-1], sign), pairs))
    return choice(*ways)


def _below_hundred(low: int, high: int, sign: int) -> Expression:
    ways: list[Expression] = [step(SMALL[n], sign * n) for n in range(low, min(high, 19) + 1)]
    for tens, units in blocks(max(low, 20), min(high, 99), 10):
        ways.append(
            series(
                choice(*(step(TENS[ten], sign * 10 * ten) for ten in tens)),
                choice(*(step(SMALL[unit], sign * unit) if unit else NULL for unit in units)),
            )
        )
    return choice(*ways)


def _last_two(low: int, high: int, sign: int) -> Expression:
    """What follows "hundred": nothing for 0."""
    said = series(optional(step("and")), _below_hundred(max(low, 1), high, sign))
    return optional(said) if low == 0 else said


def _hundreds(
    low: int, high: int, sign: int, counts: range = range(1, 10), leading: bool = True
) -> Expression:
    """After "thousand" the hundreds are not `leading`, and multiplying would scale the thousands too."""
    ways = []
    for block, rests in blocks(max(low, counts.start * 100), min(high, counts.stop * 100 - 1), 100):
        heads = []
        for count in block:
            hundred = step("hundred", times=100) if leading else step("hundred", sign * 99 * count)
            names = ("one", "a") if count == 1 and leading else (SMALL[count],)
            heads += [series(step(name, sign * count), hundred) for name in names]
        ways.append(series(choice(*heads), _last_two(rests[0], rests[-1], sign)))
    return choice(*ways)


def _pair(number: int, sign: int = 1) -> Expression:
    """The last two digits of a number read in pairs, as in "seven twenty" and "one oh one"."""
    if number < 10:
        return series(step("oh", times=100), step(SMALL[number], sign * number))
    if number < 20:
        return step(SMALL[number], sign * number, times=100)
    ten, unit = divmod(number, 10)
    return series(
        step(TENS[ten], sign * 10 * ten, times=100), step(SMALL[unit], sign * unit) if unit else NULL
    )


def channels(band: range) -> Expression:
    ways = []
    for count in range(band[0] // 100, band[-1] // 100 + 1):
        rests = [channel % 100 for channel in band if channel // 100 == count]
        last_two = choice(*(_last_two(rest, rest, 1) for rest in rests))
        head = step(SMALL[count], count)
        ways.append(series(head, choice(*(_pair(rest) for rest in rests if rest))))
        if count != 10:
            ways.append(series(head, step("hundred", times=100), last_two))
        if count >= 10:
            extra = count - 10
            hundreds = series(step(SMALL[extra], extra), step("hundred", 99 * extra)) if extra else NULL
            ways.append(series(step("one", 1), step("thousand", times=1000), hundreds, last_two))
    return choice(*ways)
