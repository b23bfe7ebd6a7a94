"""What users build on. A release may add to it, and may break none of it.

The files in version_1/ were written by the first release: never write them again. To pin what has been
added since, run this file with Python. It refuses to record a change that breaks anything.
"""

import inspect
import io
import json
import re
import shutil
import subprocess
import tempfile
from contextlib import chdir, redirect_stdout
from dataclasses import asdict, fields, is_dataclass
from enum import EnumType
from functools import reduce
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from types import NoneType
from typing import get_args, get_origin, get_type_hints

import numpy as np
import pytest
import safetensors
import typer.main

from edge_asr import Model, adapt, load_model, read_audio
from edge_asr_cli.main import app
from edge_asr_export import build_image
from edge_asr_export.onnx import OnnxDevice
from firmware_sim import Device, Image
from firmware_sim.native import CDevice
from firmware_sim.native.sources import RUNTIME

STORED = Path(__file__).parent / "version_1"
PINNED = Path(__file__).with_name("public_surface.json")

PACKAGES = ("edge_asr", "edge_asr_export", "firmware_sim")  # all that their `__all__` names
ENGINES = (
    "firmware_sim:Device",
    "edge_asr_export.onnx:OnnxDevice",
    "firmware_sim.native:CDevice",
    "firmware_sim.native:M4Device",
)
ENGINE_METHODS = "recognize feed partial finish listen use_grammar reset confirm correct undo profile restore"
MEMBERS = (
    *(f"edge_asr:Model.{name}" for name in ("rate", "words", "enrolled_words")),
    *(f"firmware_sim:Image.{name}" for name in ("load", "rate", "grammars", "__bytes__")),
    *(f"{engine}.{method}" for engine in ENGINES for method in ENGINE_METHODS.split()),
    "edge_asr:Lexicon.load",
    "edge_asr_cli.scenarios:Scenario",
    "edge_asr_cli.scenarios:load_scenarios",
)
SHOWN = {  # the other modules that the first release's manual shows, each with the names that it shows
    "edge_asr.corpus": "read_corpus read_manifest Utterance",
    "edge_asr.corpus.check": "check_corpus",
    "edge_asr.corpus.noise": "road_noise read_noises mix_at_snr",
    "edge_asr.grammar": "load_grammar sample_sentences",
    "edge_asr.grammar.check": "check_grammar",
    "edge_asr.io.audio": "read_audio audio_seconds write_wav",
    "edge_asr.io.stream": "stream_audio stream_microphone",
    "edge_asr.io.table": "format_table write_table",
    "edge_asr.io.text": "read_text",
    "edge_asr.language": "load_language_model",
    "edge_asr.model.bands": "corrupted_bands without_bands",
    "edge_asr.transcription": "Transcriber Transcriber.transcribe TranscriptionOptions",
    "firmware_sim.native.budget": "estimate_budget measure_budget",
    "firmware_sim.native.header": "__name__",  # run with python -m
}
OPAQUE = ("edge_asr:Model", "edge_asr:Grammar", "edge_asr:Lexicon")  # made by functions, not by their users

JSON_OUTPUTS = {
    "recognize": "recognize model.bin --manifest set.tsv --sensitivity 0",
    "listen": "listen model.bin audio.wav --partial --show-rejected",
    "evaluate": "evaluate model.bin set.tsv --noise road --snr 5 --workers 1 --results results.jsonl",
    "inspect": "inspect model.bin audio.wav -o page.html",
    "budget": "budget model.bin --estimate",
    "verify": "verify model.bin audio.wav --engine onnx",
    "check GRAMMAR": "check grammar.jsgf",
    "check CORPUS": "check set.tsv",
    "adapt": "adapt mixtures.safetensors words.tsv -o adapted.safetensors",
    "lm": "lm words.tsv --test words.tsv -o words.arpa",
    "transcribe": "transcribe mixtures.safetensors audio.wav",
}


# A surface is a set of facts, one a line. A later release must still make each of them true.


def python_facts():
    names = [f"{package}:{name}" for package in PACKAGES for name in import_module(package).__all__]
    for name in dict.fromkeys([*names, *ENGINES, *MEMBERS]):
        module, _, path = name.partition(":")
        found = reduce(getattr, path.split("."), import_module(module))
        if isinstance(found, type) and issubclass(found, Exception):
            yield from (f"{name} is a {base.__name__}" for base in found.__mro__[1:-2])
        elif callable(found) and name not in OPAQUE:
            yield from signature_facts(name, found)
        else:
            yield f"{name} exists"
    yield from (f"adapt gives .{field.name}" for field in fields(adapt.__annotations__["return"]))


def signature_facts(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters):
        yield f"{name} takes {p.name}" + ("" if p.kind == p.KEYWORD_ONLY else f" at {place}")
        if p.default is not p.empty:
            yield f"{name} has {p.name}={getattr(p.default, '__name__', repr(p.default))}"
    yield f"{name} needs only ({', '.join(p.name for p in parameters if p.default is p.empty)})"


def command_facts():
    parsers = typer.main.get_command(app).commands
    for function in (command.callback for command in app.registered_commands):
        name, hints = function.__name__, get_type_hints(function)
        flags = {p.name: [flag for flag in p.opts if flag.startswith("-")] for p in parsers[name].params}
        needed = []
        for place, p in enumerate(inspect.signature(function).parameters.values(), 1):
            spellings = flags[p.name] or [f"argument {place}"]
            needed += spellings[:1] * (p.default is p.empty)
            for flag in spellings:
                yield from (f"{name} {flag} takes {kind}" for kind in kinds(hints[p.name]))
                if p.default and p.default is not p.empty:
                    yield f"{name} {flag} is by default {p.default}"
        yield f"{name} needs only ({', '.join(needed)})"


def kinds(hint):
    if isinstance(hint, EnumType):
        return [f"the word {choice}" for choice in hint]
    if get_args(hint):
        inner = [kind for own in get_args(hint) for kind in kinds(own)]
        return inner + ["several"] * (get_origin(hint) is list)
    return {bool: ["no value"], int: ["an integer"], float: ["an integer", "a fraction"], NoneType: []}.get(
        hint, ["text"]
    )


def json_facts():
    with tempfile.TemporaryDirectory() as folder, chdir(shutil.copytree(STORED, folder, dirs_exist_ok=True)):
        rows = ["audio.wav\tanna\talpha bravo", "audio.wav\tben\t", "gone.wav\tben\tdelta"]
        Path("set.tsv").write_text("\n".join(["audio\tspeaker\ttext", *rows]))
        Path("words.tsv").write_text("audio\tspeaker\ttext\naudio.wav\tanna\talpha\naudio.wav\tben\tbravo")
        printed = {}
        for name, line in JSON_OUTPUTS.items():
            with redirect_stdout(io.StringIO()) as out:
                app([*line.split(), "--json"], standalone_mode=False)
            printed[name] = out.getvalue()
        printed["evaluate --results"] = Path("results.jsonl").read_text()
    for name, text in printed.items():
        assert text, f"{name} printed nothing"
        for line in text.splitlines():
            yield from field_facts(f"{name} ", json.loads(line))


def field_facts(path, value):
    if isinstance(value, dict):
        yield f"{path} is an object"
        for key, own in value.items():
            yield from field_facts(f"{path}.{key}", own)
    elif isinstance(value, list):
        yield f"{path} is a list"
        for own in value:
            yield from field_facts(f"{path}[]", own)
    else:
        yield f"{path} is " + {bool: "true or false", str: "text", type(None): "null"}.get(
            type(value), "a number"
        )


SURFACES = {"python": python_facts, "commands": command_facts, "json": json_facts}


@pytest.mark.parametrize("surface", SURFACES)
def test_nothing_public_is_broken(surface):
    now = set(SURFACES[surface]())
    assert [fact for fact in json.loads(PINNED.read_text())[surface] if fact not in now] == []


@pytest.mark.parametrize("module", SHOWN)
def test_what_the_first_manual_showed_still_imports(module):
    assert all(attrgetter(name)(import_module(module)) for name in SHOWN[module].split())


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, False),
        (lambda a, b=1, *, c=2, d=3, e=4: 0, False),
        (lambda a, b=2, *, d=3: 0, True),
        (lambda a, c=2, b=1, *, d=3: 0, True),
        (lambda a, b=1, *, d=3, e: 0, True),
        (lambda a, b=1: 0, True),
        (lambda first, b=1, *, d=3: 0, True),
    ],
)
def test_a_signature_may_grow_but_not_change(later, breaks):
    pinned = set(signature_facts("f", lambda a, b=1, *, d=3: 0))
    assert bool(pinned - set(signature_facts("f", later))) == breaks


def test_the_manual_names_all_that_is_public():
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    names = [name for package in PACKAGES for name in import_module(package).__all__]
    names += [re.split("[:.]", name)[-1] for name in (*ENGINES, *MEMBERS) if "__" not in name]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", page)] == []


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_c_that_was_written_for_version_1_still_builds(tmp_path):
    sources = [STORED / "api.c", *RUNTIME.glob("*.c")]
    subprocess.run(
        ["cc", "-std=c11", "-Werror", f"-I{RUNTIME}", *sources, "-o", tmp_path / "api"], check=True
    )


def member(owner, key):
    """The part of a model that a model file calls `key`."""
    if isinstance(owner, Model) and key in ("layers", "delay", "plp"):
        owner = owner.projection
    if is_dataclass(owner):
        return getattr(owner, key)
    return owner[key] if isinstance(owner, dict) else owner[int(key)]


def assert_holds(loaded, stored):
    if isinstance(stored, dict | list):
        for key in stored if isinstance(stored, dict) else range(len(stored)):
            assert_holds(member(loaded, key), stored[key])
    else:
        assert loaded == stored


@pytest.mark.parametrize("name", ["network", "mixtures"])
def test_a_stored_model_opens_whole(name):
    path = STORED / f"{name}.safetensors"
    model = load_model(path)
    with safetensors.safe_open(path, "numpy") as file:
        header = json.loads(file.metadata()["edge-asr"])
        arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118

    assert header.pop("version") == 1 and header.pop("checksum")
    assert_holds(model, header)
    for key, array in arrays.items():
        assert np.array_equal(reduce(member, key.split("."), model), array), key


def test_a_stored_model_still_exports_for_its_drivers_profile():
    device = Device(build_image(load_model(STORED / "network.safetensors"), STORED / "grammar.jsgf"))
    device.restore((STORED / "driver.profile").read_bytes())
    wanted = json.loads((STORED / "results.json").read_text())["restored"][0]
    assert device.recognize(read_audio(STORED / "audio.wav", device.image.rate)).values == wanted["values"]


@pytest.mark.parametrize("engine", [Device, OnnxDevice, CDevice])
def test_a_stored_image_and_profile_give_the_stored_results(engine):
    if engine is CDevice and not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    device = engine(Image.load(STORED / "model.bin"), reject=False)
    pcm = read_audio(STORED / "audio.wav", device.image.rate)
    for start, results in json.loads((STORED / "results.json").read_text()).items():
        device.reset()
        if start == "restored":
            device.restore((STORED / "driver.profile").read_bytes())
        for grammar, wanted in zip(device.image.grammars, results, strict=True):
            device.use_grammar(grammar)
            assert wanted.items() <= asdict(device.recognize(pcm)).items()


if __name__ == "__main__":
    surfaces = {name: list(dict.fromkeys(facts())) for name, facts in SURFACES.items()}
    pinned = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    if broken := [fact for name, facts in pinned.items() for fact in facts if fact not in surfaces[name]]:
        raise SystemExit("\n".join(["No longer true:", *broken]))
    PINNED.write_text(json.dumps(surfaces, indent=1) + "\n")
