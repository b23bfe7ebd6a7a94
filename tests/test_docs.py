"""The manual's examples run, and its links lead somewhere."""

import json
import re
import shlex
import subprocess
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
import typer.main

from edge_asr.corpus import read_corpus
from edge_asr.corpus.noise import mix_at_snr, road_noise
from edge_asr.io.audio import write_wav
from edge_asr_cli.demo_corpus import CORPUS
from edge_asr_cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
NOT_RUN = ("./run ", "pip ", "arecord ")  # they install, run these very tests, or need a microphone


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the recordings that the manual tells its reader to make."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    car, takes = road_noise(3, 16000, 9), read_corpus(CORPUS, "test")
    write_wav(tmp_path / "car.wav", car, 16000)
    for text in ("open window", "navigate home", "call home"):
        speech = next(take for take in takes if take.text == text).read(16000)
        pcm = mix_at_snr(speech // 2, car, 30, 16000, np.random.default_rng(0))  # in a quiet room
        write_wav(tmp_path / "recordings" / text / "anna" / "1.wav", pcm, 16000)
        write_wav(tmp_path / "command.wav", pcm, 16000)
    return tmp_path


def follow(page, capfd):
    """Runs the page's shell examples in order, and gives the JSON that they print."""
    lines = [
        line for block in blocks(page, "sh") for line in block.splitlines() if not line.startswith(NOT_RUN)
    ]
    for ours, run in groupby(lines, lambda line: line.startswith("edge-asr ")):
        if not ours:
            script = "\n".join(run).replace(" -O2 ", " ")  # the firmware's tests pay for optimizing
            subprocess.run(["bash", "-ec", script], check=True)
        for line in run if ours else ():  # in this process, so that the kernels are loaded only once
            assert not app(shlex.split(line, comments=True)[1:], standalone_mode=False), line
    return [json.loads(line) for line in capfd.readouterr().out.splitlines() if line.startswith("{")]


def test_the_readme_turns_typed_commands_into_a_program(desk, capfd):
    assert "call home" in [
        row.get("text") for row in follow(ROOT / "README.md", capfd) if row.get("accepted")
    ]


def test_a_newcomer_can_follow_the_first_command_set_and_then_the_reports(desk, capfd):
    program, simulator, *rest = follow(ROOT / "docs" / "first-command-set.md", capfd)
    assert program["intent"] == "call home" and program["accepted"] and program["score"] == simulator["score"]
    assert ("call", {"whom": "home"}) in [(row.get("intent"), row.get("values")) for row in rest]
    *conditions, inspection = follow(ROOT / "docs" / "reports.md", capfd)
    assert [row["snr_db"] for row in conditions] == [None, 10, 5, 0, None, 15]
    assert inspection["answer"] == "It heard “call home”."
    assert all((desk / name).is_file() for name in ("report.html", "why.html", "voice.xml", "heard.jsonl"))


def test_the_python_page_runs_from_top_to_bottom(desk, capsys):
    exec("\n".join(blocks(ROOT / "docs" / "python.md", "python")), {})
    assert capsys.readouterr().out == "call home\n" * 3


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def assert_parses(line):
    words = shlex.split(re.split(r" [|>]|&&", line.partition("edge-asr ")[2])[0], comments=True)
    COMMANDS[words[0]].make_context(words[0], words[1:])


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_that_parses(name, capsys):
    app([name, "--help"], standalone_mode=False)
    assert f"edge-asr {name}" in " ".join(capsys.readouterr().out.partition("Example:")[2].split())
    examples = COMMANDS[name].help.partition("Example:")[2].replace("\\\n", " ").splitlines()
    for line in filter(lambda line: "edge-asr " in line, examples):
        assert_parses(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_line_in_the_manual_parses(page):
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            if re.search(r"(^|\s)edge-asr \w", line):
                assert_parses(line)


@pytest.mark.parametrize("page", ["listening.md", "adaptation.md"])
def test_the_example_hears_a_command(page, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_wav(tmp_path / "command.wav", said["open window"], 16000)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1], {})
    assert capsys.readouterr().out.startswith("open window")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    links = [
        (page.parent / (name or page.name), part)
        for name, part in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose)
    ]
    assert [
        (path, part) for path, part in links if not path.exists() or (part and part not in anchors(path))
    ] == []
