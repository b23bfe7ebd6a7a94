"""Words that count.

Each word of a built-in rule carries the step `value * times + plus` that it makes. A step depends only on the words
before it, so numbers that start alike share a path, and most steps depend on the word alone, so they share ends.
"""

from functools import cache

from edge_asr.grammar.meaning import MILLI
from edge_asr.grammar.syntax import Expression, NumberWord, series
from edge_asr.grammar.words import Label


@cache
def step(word: str, plus: float = 0, times: int = 1) -> NumberWord:
    return NumberWord(Label(word, kind="number", times=times, plus_milli=round(plus * MILLI)))


def steps(words: str, plus: float = 0) -> Expression:
    """The last word makes the step."""
    *first, last = words.split()
    return series(*map(step, first), step(last, plus))


def blocks(low: int, high: int, scale: int) -> list[tuple[range, range]]:
    """Cover `low` to `high` with up to three blocks of numbers `count * scale + rest`."""
    if low > high:
        return []
    (first, first_rest), (last, last_rest) = divmod(low, scale), divmod(high, scale)
    if first == last:
        return [(range(first, first + 1), range(first_rest, last_rest + 1))]
    blocks = [
        (range(first, first + 1), range(first_rest, scale)),
        (range(first + 1, last), range(scale)),
        (range(last, last + 1), range(last_rest + 1)),
    ]
    return [block for block in blocks if block[0]]
