"""A grammar compiled to an automaton over words, with what each word means."""

from dataclasses import dataclass
from typing import Literal

from edge_asr.lexicon.languages import ENGLISH

SlotKind = Literal["name", "number", "digits"]


@dataclass(frozen=True)
class Label:
    """One spoken word, and what it adds to the result.

    A result is a fold over the labels of the best path, simple enough for the device:

    - `word` goes to `text`, and to the slot's words as spoken. It is empty for a wake phrase.
    - The last `intent` on the path, its final node included, is the result's intent.
    - A "number" slot starts at 0, and each word makes it `value * times + plus_milli`, in thousandths.
    - A "name" or "digits" slot is its words' `written` forms, joined by a space or by nothing.
      Empty forms are passed over.
    - Each `extra` label fills one more slot in the same way, and adds nothing to `text`.
    """

    word: str
    intent: str | None = None
    slot: str | None = None
    kind: SlotKind = "name"
    written: str = ""
    times: int = 1
    plus_milli: int = 0
    extra: tuple["Label", ...] = ()


@dataclass(frozen=True)
class WordArc:
    """`spoken` is the key to look up in a lexicon; `cost` is in nats and never negative."""

    spoken: str
    label: Label
    target: int
    cost: float = 0.0


@dataclass(frozen=True)
class Final:
    cost: float = 0.0
    intent: str | None = None


@dataclass(frozen=True)
class Grammar:
    """An automaton with no empty arcs. Node 0 is the start; `arcs[node]` leave `node`.

    `variant_words` occur only in the less usual ways to say something typed, such as "hash" for #. A
    whole-word model need not know them.
    """

    name: str
    arcs: tuple[tuple[WordArc, ...], ...]
    finals: dict[int, Final]
    language: str = ENGLISH
    variant_words: frozenset[str] = frozenset()
