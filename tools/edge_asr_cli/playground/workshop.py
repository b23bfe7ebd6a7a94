"""The models and grammars on offer, and building an image from the page's settings.

Every file is read when the playground starts. A request chooses among them by name, and never names a path.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from edge_asr import logs
from edge_asr.config import require
from edge_asr.errors import InputError
from edge_asr.grammar import Grammar, shipped_grammars
from edge_asr.grammar.files import header_locale, is_jsgf
from edge_asr.grammar.linking import imported_texts
from edge_asr.grammar.sources import grammar_from_text, read_grammar, shipped_car
from edge_asr.graph.check import CheckOptions, GrammarReport, check_grammar
from edge_asr.graph.graph import Graph
from edge_asr.graph.phrases import uncovered_words
from edge_asr.graph.prepare import graph_for
from edge_asr.lexicon import Lexicon, Pronunciation
from edge_asr.lexicon.guess import guess_pronunciations
from edge_asr.lexicon.languages import language_tag
from edge_asr.model.model import Model
from edge_asr.model.storage import load_model, shipped_models
from edge_asr_cli.target import Target
from edge_asr_export.image import pack_image, quantize
from firmware_sim.image import Image

PREFERRED_MODELS = ("phones-en-v2", "phones-en")
COMMAND_LIST = """\
# One command a line. Type your own, and say them.
open the passenger window
turn on the headlights
play some music
navigate home
"""


class PlacedError(InputError):
    """`place` tells the page where to show it: a `line` and `column` of the grammar, or a `field`."""

    def __init__(self, message: str, **place: int | str) -> None:
        super().__init__(message)
        self.place = place


@dataclass(frozen=True)
class Settings:
    model: str
    name: str  # of the grammar
    grammar: str
    wake: str = ""
    pronunciations: tuple[tuple[str, str], ...] = ()  # words, and the phones that were typed for them


@dataclass(frozen=True)
class Build:
    settings: Settings
    model: Model
    grammar: Grammar
    guesses: dict[str, Pronunciation]  # for the words that no dictionary has
    lexicon: Lexicon  # which has them all
    graph: Graph
    image: Image
    warnings: list[str]

    @cached_property
    def report(self) -> GrammarReport:
        with logs.collected():
            return check_grammar(self.grammar, self.lexicon, CheckOptions(samples=0))

    @cached_property
    def phones(self) -> dict[str, Pronunciation]:
        """The usual way to say each word of a result."""
        spoken = {arc.label.word: arc.spoken for arcs in self.grammar.arcs for arc in arcs}
        found = self.lexicon.lookup_all(spoken.values())
        return {word: next(iter(found[key]), ()) for word, key in spoken.items()}

    def image_at(self, sensitivity: float) -> Image:
        require(0 <= sensitivity <= 1, f"The sensitivity is {sensitivity}. Give one from 0 to 1.")
        confidence = replace(self.model.confidence, threshold=1 - sensitivity)
        return pack_image(quantize(replace(self.model, confidence=confidence), self.graph))


class Workshop:
    def __init__(
        self,
        model: str | None = None,
        grammar: str | None = None,
        lexicons: Sequence[Path] = (),
        encoding: str | None = None,
        language: str | None = None,
    ) -> None:
        model = model or next(name for name in PREFERRED_MODELS if name in shipped_models())
        require(
            not Target(model).is_export,
            f"{model}: an export's grammar cannot be edited. Give the model that it was made from.",
        )
        self.models = {name: load_model(name) for name in dict.fromkeys([*shipped_models(), model])}
        self.lexicon = Lexicon.load(*lexicons, encoding=encoding, phones=self.models[model].phones)
        self.language = language and language_tag(language)
        self.library = {name: read_grammar(name)[1] for name in shipped_grammars()}
        self.grammars = self.library | {"commands.txt": COMMAND_LIST}
        self.word_lists = {
            name: f"{Path(name).stem}.txt" for name, own in self.models.items() if not own.spelled
        }
        for name, list_name in self.word_lists.items():
            self.grammars[list_name] = "".join(f"{word}\n" for word in self.models[name].words)
        self.first_model = model
        if grammar:
            self.first_grammar = self._offer(grammar, encoding)
        else:
            language = self.language or self.models[model].language
            self.first_grammar = self.word_lists.get(model) or shipped_car(language)
        self.build = lru_cache(maxsize=4)(self._build)

    def model(self, name: str) -> Model:
        require(name in self.models, f"There is no model {name!r} here. Reload the page.")
        return self.models[name]

    def _offer(self, source: str, encoding: str | None) -> str:
        """Returns its name in the page."""
        path, text = read_grammar(source, encoding)
        name = source if source in self.library else path.name
        self.grammars[name] = text
        if is_jsgf(text, path):
            self.library |= imported_texts(text, path, encoding)
        return name

    def _build(self, settings: Settings) -> Build:
        model = self.model(settings.model)
        with logs.collected() as warnings:
            grammar = self._compile(settings, model)
            lexicon = self.lexicon.for_model(model.units, grammar.language)
            spoken = sorted({arc.spoken for arcs in grammar.arcs for arc in arcs})
            uncovered = uncovered_words(grammar, model.units, variants=model.spelled)
            needed = [word for word in spoken if word.lower() in uncovered]
            guessed = _guesses(needed, lexicon) if model.spelled else dict.fromkeys(needed, ())
            typed = {
                word: (_phones(word, phones, lexicon),)
                for word, phones in settings.pronunciations
                if word in guessed
            }
            known = {word.lower(): found for word, found in (guessed | typed).items() if found}
            lexicon = replace(lexicon, own={**lexicon.own, **known})
            try:
                graph = graph_for(model, grammar, lexicon=lexicon, wake=settings.wake or None)
            except InputError as error:
                unsaid = [word for word, found in guessed.items() if not found]
                raise _placed(error if model.spelled else _unknown_word(model), unsaid, settings) from error
            image = pack_image(quantize(model, graph))
        guesses = {word: found[0] for word, found in guessed.items() if found}
        return Build(settings, model, grammar, guesses, lexicon, graph, image, warnings)

    def _compile(self, settings: Settings, model: Model) -> Grammar:
        require(
            settings.name in self.grammars, f"There is no grammar {settings.name!r} here. Reload the page."
        )
        try:
            language = self.language or header_locale(settings.grammar, settings.name) or model.language
            return grammar_from_text(settings.grammar, settings.name, self.library, language)
        except InputError as error:
            place = re.match(rf"{re.escape(settings.name)}(?::(\d+))?(?::(\d+))?: ", str(error))
            if not place:
                raise
            message = str(error)[place.end() :]
            numbers = {key: int(n) for key, n in zip(("line", "column"), place.groups(), strict=True) if n}
            raise PlacedError(message[:1].upper() + message[1:], **numbers) from error


def _guesses(words: Sequence[str], lexicon: Lexicon) -> dict[str, tuple[Pronunciation, ...]]:
    """For each word that the lexicon lacks; none, if it cannot be guessed."""
    unknown = [word for word, found in lexicon.lookup_all(words).items() if not found]
    return {word: lexicon.in_phones(guess_pronunciations(word, lexicon)) for word in unknown}


def _phones(word: str, typed: str, lexicon: Lexicon) -> Pronunciation:
    phones = tuple(
        phone if phone in lexicon.phones else phone.upper().rstrip("012") for phone in typed.split()
    )
    require(
        bool(phones) and set(phones) <= set(lexicon.phones),
        f"'{typed}' is no pronunciation of '{word}'. Use these phones, with spaces: {' '.join(lexicon.phones)}.",
    )
    return phones


def _unknown_word(model: Model) -> InputError:
    return InputError(
        f"This model knows only these words: {', '.join(model.words)}. "
        "Keep the grammar and the wake phrase to those, or choose a phone model."
    )


def _placed(error: InputError, unsaid: Sequence[str], settings: Settings) -> InputError:
    """At the first word that the model cannot say. If there is none, the wake phrase is at fault."""
    if not unsaid:
        return PlacedError(str(error), field="wake") if settings.wake else error
    pattern = re.compile(rf"(?<![\w<{{])({'|'.join(map(re.escape, unsaid))})(?![\w>}}])", re.IGNORECASE)
    for number, line in enumerate(settings.grammar.split("\n"), 1):
        if not line.lstrip().startswith(("#", "//", "/*", "*")) and (found := pattern.search(line)):
            return PlacedError(str(error), line=number, column=found.start() + 1)
    return error
