"""Phones. Those of English are the CMU dictionary's, without stress."""

Pronunciation = tuple[str, ...]

PHONES: tuple[str, ...] = (
    "AA", "AE", "AH", "AO", "AW", "AY", "B", "CH", "D", "DH", "EH", "ER", "EY",
    "F", "G", "HH", "IH", "IY", "JH", "K", "L", "M", "N", "NG", "OW", "OY",
    "P", "R", "S", "SH", "T", "TH", "UH", "UW", "V", "W", "Y", "Z", "ZH",
)  # fmt: skip
MOST_PHONES = 200  # in any set; a tree's table grows with the cube of their number


def foreign_phone(symbol: str) -> str:
    """The name of a phone from any other set. The slashes tell it from a word with a unit of its own."""
    return f"/{symbol}/"


def is_foreign(phone: str) -> bool:
    return phone.startswith("/")


def is_phone(unit: str) -> bool:
    return unit.isupper() or is_foreign(unit)
