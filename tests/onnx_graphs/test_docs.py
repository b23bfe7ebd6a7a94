"""The scripts in docs/onnx.md, run as they stand."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import edge_asr
from edge_asr.io.audio import read_audio, write_wav
from edge_asr.model.storage import load_model
from edge_asr_export import build_image
from edge_asr_export.onnx import onnx_files
from firmware_sim import Device

PAGE = (Path(__file__).parents[2] / "docs/onnx.md").read_text(encoding="utf-8")
SPEECH = Path(edge_asr.__file__).parent / "data/demo/test.opus"


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """A folder with the graph, a command and the page's scripts; and the line that each should print."""
    folder, image = tmp_path_factory.mktemp("exported"), build_image(load_model("phones-en"), "car")
    pcm = read_audio(SPEECH, image.rate, start=0.83, end=2.64)
    for name, graph in onnx_files(image).items():
        (folder / name).write_bytes(graph)
    write_wav(folder / "command.wav", pcm, image.rate)
    (folder / "command.raw").write_bytes(pcm.astype("<i2").tobytes())
    for script, name in re.findall(r"```\w+\n((?:#|//) (\w+\.\w+).*?)```", PAGE, re.DOTALL):
        (folder / name).write_text(script, encoding="utf-8")
    result = Device(image).recognize(pcm)
    assert result.text
    return folder, f"{result.text} {result.score} {round(result.confidence * 32768)}"


@pytest.fixture(scope="module")
def commands(exported, voices):
    """Writes a drive of many commands in a row, and gives those that the simulator accepts."""
    drive = np.concatenate([pcm for _, pcm in voices[0][:10]])
    write_wav(exported[0] / "drive.wav", drive, 16000)
    (exported[0] / "drive.raw").write_bytes(drive.astype("<i2").tobytes())
    results = Device(build_image(load_model("phones-en"), "car")).listen(drive)
    assert sum(result.accepted for result in results) > 5
    return [(result.intent, result.values, result.confidence) for result in results if result.accepted]


def heard(folder, *command):
    rows = (re.fullmatch(r"(\w+) (.*) (\S+)", line) for line in lines(folder, *command))
    return [(row[1], json.loads(row[2]), float(row[3])) for row in rows]


def lines(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize("script", ["words.py", "stream.py"])
def test_python(exported, script):
    folder, expected = exported
    imports = re.findall(r"^(?:import|from) (\w+)", (folder / script).read_text(), re.MULTILINE)
    assert set(imports) - sys.stdlib_module_names == {"numpy", "onnxruntime"}
    assert lines(folder, sys.executable, script, "recognizer.onnx", "command.wav")[-1] == expected


def test_python_listens_in_twenty_lines(exported, commands):
    folder, _ = exported
    assert heard(folder, sys.executable, "listen.py", "listener.onnx", "drive.wav") == commands
    for name in ("listen.py", "listen.mjs"):
        script = (folder / name).read_text()
        assert len(script.splitlines()) <= 20 and "edge_asr" not in script


def test_node(exported, commands):
    folder, expected = exported
    node, npm = shutil.which("node"), shutil.which("npm")
    if not (node and npm):
        pytest.skip("needs Node.js and npm")
    package = re.search(r"npm install ([\w@.-]+)", PAGE)[1]
    quietly = ["--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund", "--fetch-retries=0"]
    try:
        subprocess.run(
            [npm, "install", "--prefix", folder, *quietly, package],
            capture_output=True,
            timeout=120,
            check=True,
        )
    except subprocess.SubprocessError:
        pytest.skip(f"npm could not install {package}")
    assert lines(folder, node, "words.mjs", "recognizer.onnx", "command.raw") == [expected]
    assert heard(folder, node, "listen.mjs", "listener.onnx", "drive.raw") == commands
