"""The tree that a grammar's rules are parsed into. Nodes compare by identity."""

from dataclasses import dataclass

from edge_asr.grammar.words import Label


@dataclass(eq=False)
class Token:
    """Text as typed: any number of words, numerals and punctuation marks."""

    text: str
    written: str | None = None  # its value in a slot, if that is not `text`


@dataclass(eq=False)
class NumberWord:
    """A word of a built-in rule. Its label lacks only the slot."""

    label: Label


@dataclass(eq=False)
class Series:
    """The items in order. With none, it is <NULL>."""

    items: tuple["Expression", ...]


@dataclass(eq=False)
class Choice:
    """One of the items. With none, it is <VOID>."""

    items: tuple["Expression", ...]
    weights: tuple[float, ...] | None = None


@dataclass(eq=False)
class Repeat:
    """The item, once or more."""

    item: "Expression"


@dataclass(eq=False)
class Tagged:
    """`{slot}`, or `{slot=value}`."""

    item: "Expression"
    slot: str
    value: str | None
    place: str


@dataclass(eq=False)
class Reference:
    """`body` is <VOID> until the reference is linked to its rule."""

    name: str
    place: str
    body: "Expression"
    is_number: bool = False  # it names a built-in rule whose value is a number


@dataclass(eq=False)
class Rule:
    name: str
    public: bool
    body: "Expression"
    place: str  # "file:line:column"


Expression = Token | NumberWord | Series | Choice | Repeat | Tagged | Reference

NULL = Series(())
VOID = Choice(())


def series(*items: Expression) -> Expression:
    return items[0] if len(items) == 1 else Series(items)


def choice(*items: Expression) -> Expression:
    return items[0] if len(items) == 1 else Choice(items)


def optional(item: Expression) -> Expression:
    return Choice((item, NULL))
