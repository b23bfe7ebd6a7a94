"""From what the command line names (a model or a folder, grammars, settings) to a device image."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from edge_asr.config import require
from edge_asr.grammar.files import header_locale
from edge_asr.grammar.sources import read_grammar
from edge_asr.graph.graph import Graph
from edge_asr.graph.prepare import graph_for
from edge_asr.io.protection import note_inputs
from edge_asr.lexicon import Lexicon
from edge_asr.lexicon.languages import ENGLISH, language_tag
from edge_asr.model.model import Model
from edge_asr.model.storage import load_model, shipped_models
from edge_asr_export.image import pack_image, quantize
from firmware_sim.image import Image

PAPERS_FIRST_MLLR = 400


@dataclass(frozen=True)
class Target:
    model: str
    grammars: tuple[str, ...] = ()
    lexicons: tuple[Path, ...] = ()
    encoding: str | None = None
    strict: bool = False
    wake: str | None = None
    longest: float | None = None
    alpha: float | None = None
    first_mllr: int | None = None
    plain: bool = False
    language: str | None = None

    @classmethod
    def of_options(cls, options: Mapping[str, Any]) -> "Target":
        """From a command's parameters by name, so that each command takes those of the settings that it has."""
        grammars = options.get("grammars") or filter(None, [options.get("grammar")])
        settings = {field.name: options[field.name] for field in fields(cls) if field.name in options}
        settings.update(grammars=tuple(grammars), lexicons=tuple(options["lexicon"] or ()))
        return cls(**settings)

    @property
    def is_export(self) -> bool:
        path = Path(self.model)
        return self.model not in shipped_models() and (
            path.is_dir() or (path.suffix == ".bin" and _is_image(path))
        )

    def float_model(self) -> tuple[Model, Graph]:
        require(
            not self.is_export,
            f"{self.model}: an export holds integers only. Give the model that it was made from.",
        )
        model = load_model(self.model)
        adaptation = model.adaptation
        if self.plain:
            adaptation = replace(adaptation, guarded=False, first_mllr=PAPERS_FIRST_MLLR)
        if self.alpha is not None:
            adaptation = replace(adaptation, alpha=self.alpha)
        if self.first_mllr is not None:
            adaptation = replace(adaptation, first_mllr=self.first_mllr)
        graph = graph_for(
            model,
            self.grammars,
            lexicon=Lexicon.load(*self.lexicons, encoding=self.encoding, phones=model.phones),
            wake=self.wake,
            strict=self.strict,
            language=self.language,
            encoding=self.encoding,
        )
        return replace(model, adaptation=adaptation), graph

    @cached_property
    def spoken_language(self) -> str:
        """That of the first grammar, in which to read transcripts. An export does not record it."""
        if self.language or self.is_export:
            return language_tag(self.language or ENGLISH)
        path, text = read_grammar(self.grammars[0], self.encoding) if self.grammars else (Path(), "")
        return header_locale(text, str(path)) or load_model(self.model).language

    def image(self) -> Image:
        if not self.is_export:
            return pack_image(quantize(*self.float_model(), self.longest))
        require(
            self == Target(self.model, self.grammars, encoding=self.encoding, language=self.language),
            f"{self.model}: an export's words and settings are fixed. Give the options to `edge-asr export`.",
        )
        path = Path(self.model)
        note_inputs([path, path / "model.bin", path / "recognizer.onnx"])
        return Image.load(self.model)


def _is_image(path: Path) -> bool:
    """A model may be called anything, even model.bin; a damaged model.bin is most likely an image."""
    try:
        with path.open("rb") as file:
            return file.read(9)[8:] != b"{"
    except OSError:
        return True
