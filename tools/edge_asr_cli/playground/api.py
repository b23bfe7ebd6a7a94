"""The calls that the page makes. Each takes a JSON object, and gives another or bytes."""

import base64
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from edge_asr.config import require
from edge_asr.errors import InputError
from edge_asr.grammar.sampling import deciding_nodes
from edge_asr.grammar.spoken import spoken_words
from edge_asr_cli.budgets import MODEL_BUDGETS, budget_of, can_measure
from edge_asr_cli.playground import archives, sentences, sounds
from edge_asr_cli.playground.server import Server
from edge_asr_cli.playground.workshop import Build, Settings, Workshop
from edge_asr_export.web.files import runtime_files
from firmware_sim.image import Image
from firmware_sim.native.budget import Budget
from firmware_sim.profile import FIELDS, blank_state, pack_profile

STATIC = Path(__file__).with_name("static")
SUGGESTIONS, MOST_SAMPLES, MOST_PAIRS = 5, 6, 30
MALFORMED = "The request is not the page's own. Reload the page."

Record = dict[str, Any]
T = TypeVar("T")


def make_server(workshop: Workshop, port: int, wake: str = "") -> Server:
    files = {path.name: path.read_bytes() for path in STATIC.iterdir() if path.is_file()}
    files |= {f"web/{name}": content for name, content in runtime_files().items()}
    api = Api(workshop, wake)
    calls = (
        api.setup,
        api.build,
        api.confusions,
        api.measure,
        api.meaning,
        api.sound,
        api.export,
        api.scenarios,
    )
    return Server(port, files, {call.__name__: call for call in calls})


class Api:
    def __init__(self, workshop: Workshop, wake: str) -> None:
        self._workshop, self._wake = workshop, wake

    def setup(self, _: Record) -> Record:
        shop = self._workshop
        return {
            "models": {name: shop.word_lists.get(name) for name in shop.models},
            "grammars": shop.grammars,
            "model": shop.first_model,
            "grammar": shop.first_grammar,
            "wake": self._wake,
        }

    def build(self, request: Record) -> Record:
        build = self._built(request)
        image, wake = build.image, build.settings.wake
        labels = [arc.label for arcs in build.grammar.arcs for arc in arcs]
        texts = sentences.candidates(build)
        commands = [text for text in sounds.sample_texts() if sentences.meaning_of(build.grammar, text)]
        offered = [*(commands or sounds.sample_texts())[:MOST_SAMPLES], sounds.NO_COMMAND]
        suggested = list(dict.fromkeys([*commands[:2], *texts]))[:SUGGESTIONS]
        return {
            "image": base64.b64encode(bytes(image)).decode(),
            "rate": image.rate,
            "frame_rate": image.rate / image.parameters.hop,
            "step_seconds": build.model.step_seconds,
            "sensitivity": 1 - build.model.confidence.threshold,
            "counts": {
                "intents": len(deciding_nodes(build.grammar)),
                "slots": len({own.slot for label in labels for own in (label, *label.extra) if own.slot}),
                "words": len({label.word for label in labels}),
            },
            "guesses": {word: " ".join(phones) for word, phones in build.guesses.items()},
            "warnings": build.warnings,
            "budget": _costs(budget_of(image, estimate=True), build.settings.model),
            "can_measure": can_measure(),
            "suggestions": [f"{wake}, {text}" if wake else text for text in suggested],
            "samples": [
                {"text": text, "is_command": text in commands and (not wake or _is_sampled(wake))}
                for text in dict.fromkeys(offered)
            ],
            "prompts": sentences.training_prompts(build, texts),
            "sounds": sentences.gaussians_by_sound(build, texts),
            "profile_offsets": _profile_offsets(image),
        }

    def confusions(self, request: Record) -> Record:
        report = self._built(request).report
        return {
            "count": len(report.confusions),
            "pairs": [(pair.first.text, pair.second.text) for pair in report.confusions[:MOST_PAIRS]],
            "complete": report.all_confusions_found,
        }

    def measure(self, request: Record) -> Record:
        build = self._built(request)
        return _costs(budget_of(build.image), build.settings.model)

    def meaning(self, request: Record) -> Record:
        text = _field(request, "text", str)
        if meaning := sentences.meaning_of(self._built(request).grammar, text):
            return asdict(meaning)
        raise InputError(
            f"The grammar cannot say “{text}”. Type one of its sentences, or add this one to it."
        )

    def sound(self, request: Record) -> bytes:
        name, rate = _field(request, "name", str), self._workshop.model(_field(request, "model", str)).rate
        if loop := {"road": sounds.road, "passenger": sounds.passenger}.get(name):
            return loop(rate).tobytes()
        require(name in sounds.sample_texts(), MALFORMED)
        return sounds.sample(name, rate, _is_sampled(_field(request, "wake", str))).tobytes()

    def export(self, request: Record) -> bytes:
        target = _field(request, "target", str)
        require(target in archives.EXPORTS, MALFORMED)
        return archives.export_archive(self._built(request), target, _field(request, "sensitivity", float))

    def scenarios(self, request: Record) -> bytes:
        takes = [_take(take) for take in _field(request, "takes", list)]
        return archives.scenario_archive(self._built(request), _field(request, "sensitivity", float), takes)

    def _built(self, request: Record) -> Build:
        model, name, grammar, wake = (
            _field(request, key, str) for key in ("model", "name", "grammar", "wake")
        )
        typed = _field(request, "pronunciations", dict)
        pronunciations = tuple((word, _field(typed, word, str)) for word in typed)
        return self._workshop.build(Settings(model, name, grammar, wake, pronunciations))


def _field(record: object, key: str, kind: type[T]) -> T:
    value = record.get(key) if isinstance(record, dict) else None
    if kind is float and value in (0, 1):  # JavaScript writes these with no point
        value = float(value)
    if not isinstance(value, kind):
        raise InputError(MALFORMED)
    return value


def _take(record: object) -> archives.Take:
    rate, text = _field(record, "rate", int), _field(record, "text", str)
    require(4000 <= rate <= 384_000, MALFORMED)
    try:
        pcm = np.frombuffer(base64.b64decode(_field(record, "pcm", str), validate=True), "<i2")
    except ValueError as error:
        raise InputError(MALFORMED) from error
    return archives.Take(pcm, rate, text)


def _is_sampled(wake: str) -> bool:
    return spoken_words(wake) == sounds.WAKE_PHRASE.split()


def _costs(budget: Budget, model: str) -> Record:
    """A model that is not shipped has no limits."""
    costs = {
        "flash": (budget.flash, 1024),
        "ram": (budget.ram, 1024),
        "instructions": (budget.instructions, 10**6),
    }
    limits = dict(zip(costs, MODEL_BUDGETS.get(model, ()), strict=False))
    return {
        name: {"total": sum(parts.values()), "parts": parts, "limit": limits[name] * unit if limits else None}
        for name, (parts, unit) in costs.items()
    }


def _profile_offsets(image: Image) -> dict[str, int]:
    """Where each field begins, so that the page can read a profile without sending it here."""
    state = {field.name: getattr(blank_state(image, field.stage), field.name) for field in FIELDS}
    offsets, end = {}, len(pack_profile(image, state, 0))
    for field in reversed(FIELDS):
        end = offsets[field.name] = end - state[field.name].nbytes
    return offsets
