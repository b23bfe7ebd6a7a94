"""What an acronym looks like."""

LONGEST_ACRONYM = 5


def is_acronym(typed: str) -> bool:
    """Such as LED, LEDs and LED's."""
    letters = typed.removesuffix("s").removesuffix("'")
    return letters.isupper() and letters.isalpha() and 1 < len(letters) <= LONGEST_ACRONYM
