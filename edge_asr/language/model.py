"""A language model: n-grams over tokens, and the words that each token stands for."""

import gzip
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from edge_asr.errors import InputError
from edge_asr.io.atomic import write_atomically
from edge_asr.language.arpa import format_arpa, read_arpa
from edge_asr.language.classes import Classes, format_classes, is_class, read_classes
from edge_asr.language.compounds import JOINER
from edge_asr.language.ngrams import BEGIN, END, UNKNOWN, Gram, Ngrams


class Entry(NamedTuple):
    """One way to say a token."""

    words: Gram
    token: str
    cost: float  # of these words among the members of a class


@dataclass(frozen=True)
class LanguageModel:
    ngrams: Ngrams
    classes: Classes = field(default_factory=dict)

    @cached_property
    def entries(self) -> list[Entry]:
        """Markers such as <unk>, and classes with no members, cannot be said."""
        entries = []
        for token in self.ngrams.tokens:
            if is_class(token):
                entries += [Entry(w, token, -math.log(p)) for w, p in self.classes.get(token, {}).items()]
            elif not token.startswith("<") and (words := token.lower().replace(JOINER, " ").split()):
                entries.append(Entry(tuple(words), token, 0.0))
        return entries

    @cached_property
    def _by_first_word(self) -> dict[str, list[Entry]]:
        found = defaultdict(list)
        for entry in self.entries:
            found[entry.words[0]].append(entry)
        return dict(found)

    @property
    def start(self) -> Gram:
        return self.ngrams.history((BEGIN,))

    def follow(self, history: Gram, words: Gram) -> dict[Gram, tuple[int, float]]:
        """Each history that `words` can lead to, with how many of them are unknown, and their cost.

        Of the ways to cut them into tokens, that with the fewest unknown words and then the cheapest counts.
        """
        ways: list[dict[Gram, tuple[int, float]]] = [{history: (0, 0.0)}, *({} for _ in words)]
        for at, word in enumerate(words):
            fitting = [e for e in self._by_first_word.get(word, ()) if words[at:][: len(e.words)] == e.words]
            for before, (unknown, cost) in ways[at].items():
                for entry in (*fitting, Entry((word,), UNKNOWN, 0.0)):
                    way = (unknown + 1, cost)
                    if entry.token != UNKNOWN:
                        way = (unknown, cost + entry.cost + self.ngrams.cost(before, entry.token))
                    after, reached = self.ngrams.history((*before, entry.token)), ways[at + len(entry.words)]
                    reached[after] = min(way, reached.get(after, way))
        return ways[-1]

    def score(self, words: Sequence[str]) -> tuple[int, float]:
        """How many words of a sentence are unknown, and the cost in nats of the others and of its end."""
        ways = self.follow(self.start, tuple(words)).items()
        return min((unknown, cost + self.ngrams.cost(history, END)) for history, (unknown, cost) in ways)

    def perplexity(self, sentences: Sequence[Sequence[str]]) -> tuple[float, int]:
        """For each known word and sentence end, whatever the tokens; and the number of unknown words."""
        scores = [self.score(sentence) for sentence in sentences]
        unknown = sum(count for count, _ in scores)
        events = sum(len(sentence) + 1 for sentence in sentences) - unknown
        return math.exp(sum(cost for _, cost in scores) / events), unknown


def classes_path(path: Path) -> Path:
    """Where the classes of an ARPA file are kept, for which the format has no place."""
    return path.with_name(path.name.removesuffix(".gz").removesuffix(".arpa") + ".classes")


def load_language_model(path: str | Path, encoding: str | None = None) -> LanguageModel:
    """An ARPA file, with the classes beside it if it uses any.

    Example:
        >>> orders = load_language_model("orders.arpa")
        >>> orders.score(["a", "large", "latte"]) < orders.score(["latte", "large", "a"])
        True
    """
    ngrams, beside = read_arpa(Path(path), encoding), classes_path(Path(path))
    uses_classes = any(map(is_class, ngrams.tokens)) and beside.is_file()
    model = LanguageModel(ngrams, read_classes(beside, encoding) if uses_classes else {})
    if not model.entries:
        raise InputError(f"{path}: has no word to say. If it is all classes, put {beside.name} beside it.")
    return model


def save_language_model(model: LanguageModel, path: str | Path) -> None:
    """A name that ends in .gz is compressed."""
    path, text = Path(path), format_arpa(model.ngrams)
    if model.classes:
        write_atomically(classes_path(path), format_classes(model.classes))
    write_atomically(path, gzip.compress(text.encode(), mtime=0) if path.suffix == ".gz" else text)
