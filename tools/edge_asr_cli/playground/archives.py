"""What the page downloads: an export, or the recordings as scenarios for pytest."""

import io
import json
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import soundfile

from edge_asr.arrays import Pcm
from edge_asr.grammar.files import is_jsgf
from edge_asr_cli.playground.workshop import Build
from edge_asr_export import write_export
from edge_asr_export.web import write_web_export
from firmware_sim.image import FILE_NAME

EXPORTS = {"c": ("firmware", write_export), "web": ("web", write_web_export)}
TEST = '''\
"""What was said in the playground, played to a fresh device. Run it with pytest, where edge-asr is installed."""

from pathlib import Path

import pytest

from edge_asr_cli.scenarios import load_scenarios

HERE = Path(__file__).parent


@pytest.mark.parametrize("scenario", load_scenarios(HERE / "scenarios.toml"), ids=lambda scenario: scenario.name)
def test_voice(check_scenario, scenario):
    check_scenario(HERE / "firmware", scenario)
'''


class Take(NamedTuple):
    pcm: Pcm
    rate: int
    text: str  # empty if it must be rejected


def export_archive(build: Build, target: str, sensitivity: float) -> bytes:
    name, write = EXPORTS[target]
    with tempfile.TemporaryDirectory() as folder:
        write(build.image_at(sensitivity), folder)
        paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    return _zipped(name, files | _sources(build))


def scenario_archive(build: Build, sensitivity: float, takes: Sequence[Take]) -> bytes:
    files = {"test_voice.py": TEST.encode(), f"firmware/{FILE_NAME}": bytes(build.image_at(sensitivity))}
    tables = []
    for number, take in enumerate(takes, 1):
        audio, wav = f"audio/{number:03}.wav", io.BytesIO()
        soundfile.write(wav, take.pcm, take.rate, "PCM_16", format="WAV")
        files[audio] = wav.getvalue()
        name, expect = f"{number}: {take.text or 'no command'}", _quoted(take.text) if take.text else ""
        tables.append(f'[[scenario]]\nname = {_quoted(name)}\naudio = ["{audio}"]\nexpect = [{expect}]\n')
    files["scenarios.toml"] = "\n".join(tables).encode(errors="replace")
    return _zipped("scenarios", files | _sources(build))


def _sources(build: Build) -> dict[str, bytes]:
    """What was typed into the page, from which `edge-asr export` can build the image again."""
    settings = build.settings
    suffix = ".jsgf" if is_jsgf(settings.grammar, Path(settings.name)) else ".txt"
    files = {f"source/{Path(settings.name).stem}{suffix}": settings.grammar}
    entries = [
        f"{word} {' '.join(phones)}\n" for word, found in build.lexicon.own.items() for phones in found
    ]
    if entries:
        files["source/lexicon.dict"] = "".join(entries)
    return {name: text.encode(errors="replace") for name, text in files.items()}


def _quoted(text: str) -> str:
    """JSON's strings are TOML's, but for one character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _zipped(folder: str, files: Mapping[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(f"{folder}/{name}", data)
    return content.getvalue()
