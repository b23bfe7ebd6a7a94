"""Every example in a docstring runs, and prints what it shows.

An example may use its module's names, the packages' public names, and what `desk` puts in its folder.
"""

import doctest
import io
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from edge_asr import grammar_from_commands, load_model
from edge_asr.corpus import read_corpus
from edge_asr.io.audio import write_wav
from edge_asr_cli.demo_corpus import CORPUS
from edge_asr_cli.main import app
from edge_asr_export import build_image, write_export
from firmware_sim import Device

ROOT = Path(__file__).parents[1]
SOURCES = {
    ".".join(path.relative_to(top.parent).with_suffix("").parts).removesuffix(".__init__"): text
    for top in (
        ROOT / name for name in ("edge_asr", "export/edge_asr_export", "firmware_sim", "tools/edge_asr_cli")
    )
    for path in sorted(top.rglob("*.py"))
    if ">>> " in (text := path.read_text())
}
PACKAGES = [import_module(name) for name in ("edge_asr", "edge_asr_export", "firmware_sim")]
COMMANDS = ["open window", "call home"]


@pytest.fixture(scope="module")
def desk(tmp_path_factory, said):
    """A folder with the files that the examples name, and the variables that they take as given."""
    folder, rows = tmp_path_factory.mktemp("desk"), ["audio,speaker,text\n"]
    utterances = [own for own in read_corpus(CORPUS) if own.text in COMMANDS]
    for number, utterance in enumerate(utterances[::4]):
        name = f"my-recordings/{utterance.text}/{number % 3}/{number}.wav"
        write_wav(folder / name, utterance.read(16000), 16000)
        rows.append(f"{name},{number % 3},{utterance.text}\n")
    (folder / "drive.csv").write_text("".join(rows))
    write_wav(folder / "command.wav", said["open window"], 16000)
    write_wav(folder / "drive.wav", np.resize(said["open window"], 64 * 16000), 16000)
    (folder / "orders.txt").write_text("a large latte\na small tea\n")
    app(["lm", str(folder / "orders.txt"), "-o", str(folder / "orders.arpa")], standalone_mode=False)
    image = build_image(load_model("phones-en"), grammar_from_commands(COMMANDS))
    write_export(image, folder / "exported")
    takes = [own.read(16000) for own in utterances if own.text == "call home"][:3]
    return folder, {"pcm": said["open window"], "takes": takes, "image": image, "device": Device(image)}


@pytest.mark.parametrize("name", SOURCES)
def test_the_examples_run(name, desk, monkeypatch):
    if name.startswith("firmware_sim.native") or ".web" in name:
        pytest.importorskip("ziglang")
        pytest.importorskip("unicorn")
    folder, given = desk
    monkeypatch.chdir(folder)
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(given["pcm"].tobytes())))
    public = {own: getattr(package, own) for package in PACKAGES for own in package.__all__}
    module, runner, report = import_module(name), doctest.DocTestRunner(verbose=False), []
    for example in doctest.DocTestFinder().find(module, globs=public | {"Path": Path} | vars(module) | given):
        runner.run(example, out=report.append)
    assert runner.tries == len(re.findall(r"^ *>>> ", SOURCES[name], re.M)), "an example was skipped"
    assert not runner.failures, "".join(report)
