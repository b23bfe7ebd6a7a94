"""Speech models in floating point: load or train one here, then build a device image from it.

Example:
    >>> import edge_asr, edge_asr_export, firmware_sim
    >>> model = edge_asr.load_model("phones-en-v2")
    >>> grammar = edge_asr.grammar_from_commands(["open window", "close window"])
    >>> device = firmware_sim.Device(edge_asr_export.build_image(model, grammar))
    >>> device.recognize(edge_asr.read_audio("command.wav", model.rate)).text
    'open window'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge_asr.errors import InputError
    from edge_asr.grammar import Grammar, grammar_from_commands, load_grammar
    from edge_asr.io.audio import read_audio
    from edge_asr.lexicon import Lexicon
    from edge_asr.model.model import Model
    from edge_asr.model.storage import load_model, save_model
    from edge_asr.training.adaptation.database import adapt
    from edge_asr.training.adaptation.enrolment import enroll
    from edge_asr.training.recipe import load_recipe
    from edge_asr.training.train import train

__all__ = [
    "Grammar",
    "InputError",
    "Lexicon",
    "Model",
    "adapt",
    "enroll",
    "grammar_from_commands",
    "load_grammar",
    "load_model",
    "load_recipe",
    "read_audio",
    "save_model",
    "train",
]

# Each name is imported when it is first used, so that recognizing one clip does not load the trainer.
_HOMES = {
    "training.adaptation.database": ["adapt"],
    "training.adaptation.enrolment": ["enroll"],
    "errors": ["InputError"],
    "grammar": ["Grammar", "grammar_from_commands", "load_grammar"],
    "io.audio": ["read_audio"],
    "lexicon": ["Lexicon"],
    "model.model": ["Model"],
    "model.storage": ["load_model", "save_model"],
    "training.recipe": ["load_recipe"],
    "training.train": ["train"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
