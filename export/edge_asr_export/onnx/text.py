"""Writing text inside a graph. A text is a uint8 vector of UTF-8."""

from collections.abc import Sequence

import numpy as np

from edge_asr_export.onnx.arrays import join, look_up, running_total, runs, where
from edge_asr_export.onnx.builder import Value

_DIGITS = 18  # of a decimal number; more would not fit 63 bits


def text_of(*parts: Value | str) -> Value:
    return join(
        *(np.frombuffer(part.encode(), np.uint8) if isinstance(part, str) else part for part in parts)
    )


def strings_at(strings: Sequence[str], rows: Value, separator: str = "") -> Value:
    """`strings[row]` for each of `rows`, with a `separator` between each two that are not empty."""
    pieces = [(string + separator).encode() if string else b"" for string in strings]
    lengths = np.array([len(piece) for piece in pieces])
    owners, offsets = runs(look_up(lengths, rows))
    firsts = look_up(np.cumsum(lengths) - lengths, rows)
    letters = rows.graph.value(np.frombuffer(b"".join(pieces) + b" ", np.uint8), np.uint8)
    text = letters.pick(firsts.pick(owners) + offsets)
    return text[: -len(separator.encode())] if separator else text


def decimal(scaled: Value, places: int) -> Value:
    """The integer `scaled` over 10 ** `places`, with no zero that it can do without."""
    scaled, units = scaled.to(np.int64), _DIGITS - places
    digits = where(scaled < 0, -scaled, scaled).quotient(10 ** np.arange(_DIGITS)[::-1]) % 10
    whole, fraction = digits[:units], digits[units:]
    leading = (running_total(whole) > 0) | (np.arange(units) == units - 1)
    fraction = fraction.only(running_total(fraction[::-1])[::-1] > 0) if places else fraction
    sign = scaled.like([ord("-")]).only((scaled < 0).reshape(1))
    point = scaled.like([ord(".")]).only((fraction.length() > 0).reshape(1))
    return join(sign, whole.only(leading) + ord("0"), point, fraction + ord("0")).to(np.uint8)
