"""One plain form for the many ways to type an apostrophe, a digit or a fraction."""

import re
import unicodedata
from fractions import Fraction

FRACTION_BAR = "\u2044"
GROUP_SPACE = "\u202f"

_INVISIBLE = "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u2060\ufe0f™®©℠\u0640"
_SAME = str.maketrans(
    {"’": "'", "‘": "'", "ʼ": "'", "−": "-", "İ": "I", "˚": "°", "㎡": "m²", "㎢": "km²", "㎥": "m³"}
    | dict.fromkeys(_INVISIBLE)
)
_KEPT = "²³№′″ºª" + GROUP_SPACE  # NFKC would make digits, letters or a space of these
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?<=\w)[`´′‛](?=[^\W\d_])", "'"),
        (r"(?<=s)[`´](?!\w)|´", "'"),
        (r"(?<=\d)\s?º(?=\s?[CF]\b)", "°"),
        (r"°\s(?=[CF]\b)", "°"),
        (r"(?<=\d)[\u00a0\u2009](?=\d{3}(?!\d))", GROUP_SPACE),
        (r"(?<=\d)(?=[¼-¾⅐-⅞])", " "),
        (r"(?<![^\s(])[–‒‑](?=\.?\d)", "-"),
        (r"(?<=\d)' ?(\d{1,2})(?:\"|'')", r"′\1″"),
        (r'^([^"]*\d)"(?=[^"]*$)', r"\1″"),
        (r"(?<=[A-Za-z])\$(?=[A-Za-z])", "S"),  # A$AP
    )
]
_VALUE = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<plain>(?:0|[1-9]\d{{0,5}})(?:\.\d{{1,3}})?|\.\d{{1,3}})"
    rf"|(?:(?P<whole>[1-9]\d{{0,5}})[ -])?(?P<above>[1-9]\d?)(?P<bar>[/{FRACTION_BAR}])(?P<below>[1-9]\d?))"
)


def plain_text(text: str) -> str:
    """
    >>> plain_text("Sam´s ２½")
    "Sam's 2 1⁄2"
    """
    text = text.translate(_SAME)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    if not text.isascii():
        text = re.sub(f"[^{_KEPT}]+", lambda run: unicodedata.normalize("NFKC", run[0]), text)
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
    return re.sub(r"(?<!\w)'(\w[^']*)'(?!\w)", r"\1", text.replace("'n'", "'n "))


def is_fraction(above: int, bar: str, below: int) -> bool:
    """3/4 is one. 24/7, 50/50 and 9/11 are not."""
    return 0 < above < below and (bar == FRACTION_BAR or below in (*range(2, 11), 16, 32, 64))


def numeric_value(typed: str, decimal_mark: str = ".") -> Fraction | None:
    """The value of a numeral that the device can hold, or None for any other text.

    >>> [numeric_value(typed) for typed in ("1½", "-.5", "1,000", "007")]
    [Fraction(3, 2), Fraction(-1, 2), Fraction(1000, 1), None]
    """
    if not any(character.isnumeric() for character in typed):
        return None
    text, group_mark = plain_text(typed), "," if decimal_mark == "." else "."
    text = re.sub(rf"^([-+]?[1-9]\d{{0,2}})[{group_mark}{GROUP_SPACE}](?=\d{{3}}(?!\d))", r"\1", text)
    if not (match := _VALUE.fullmatch(text.replace(decimal_mark, "."))):
        return None
    if match["plain"]:
        value = Fraction(match["plain"])
    elif is_fraction(int(match["above"]), match["bar"], int(match["below"])):
        value = int(match["whole"] or 0) + Fraction(int(match["above"]), int(match["below"]))
    else:
        return None
    return -value if match["sign"] == "-" else value
