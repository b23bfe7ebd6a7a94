"""What each language's numerals provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import product

from edge_asr.grammar.syntax import Expression

Readings = list[str]
"""The ways to say something, the usual way first."""

LONGEST_CARDINAL = 6  # digits; a longer run without separators is a code or a phone number


def in_series(*parts: Sequence[str]) -> Readings:
    """Each way to say the parts one after another."""
    return [" ".join(filter(None, words)) for words in product(*parts)]


class Numerals(ABC):
    decimal_marks: str  # the usual one first
    group_mark: str
    endings: str  # a regular expression

    # Typed numerals. A `whole` is digits, perhaps in groups; before a fraction it may be empty.

    @abstractmethod
    def minus(self) -> Readings: ...

    @abstractmethod
    def whole(self, typed: str) -> Readings: ...

    @abstractmethod
    def decimal(self, whole: str, places: str) -> Readings: ...

    @abstractmethod
    def with_ending(self, whole: str, ending: str) -> Readings:
        """An ordinal or a decade."""

    @abstractmethod
    def fraction(self, whole: str, above: int, below: int) -> Readings: ...

    @abstractmethod
    def clock(self, hour: int, minute: int) -> Readings: ...

    @abstractmethod
    def roman(self, number: int) -> Readings: ...

    # The parts of the built-in rules. With a `sign` of -1, each step counts down.

    @abstractmethod
    def digit_words(self) -> list[tuple[int, str]]: ...

    @abstractmethod
    def minus_rule(self) -> Expression: ...

    @abstractmethod
    def point_rule(self) -> Expression: ...

    @abstractmethod
    def half_rule(self, sign: int) -> Expression:
        """What follows a whole number, as "and a half" does."""

    @abstractmethod
    def integer_rule(self, low: int, high: int, sign: int = 1) -> Expression: ...

    @abstractmethod
    def channel_rule(self, kilohertz: range) -> Expression: ...
