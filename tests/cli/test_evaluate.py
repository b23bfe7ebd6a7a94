import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from edge_asr.corpus import read_manifest
from edge_asr.corpus.noise import road_noise
from edge_asr.io.audio import write_wav
from edge_asr.training.jobs.workers import Workers
from edge_asr_cli.evaluation import sweep
from edge_asr_cli.evaluation.conditions import conditions_of
from edge_asr_cli.evaluation.listener import Listener
from edge_asr_cli.number_lists import spread
from edge_asr_cli.target import Target


@pytest.fixture
def evaluate(cli, exported):
    return lambda *arguments, **options: cli("evaluate", exported, "--workers", 1, *arguments, **options)


@pytest.fixture
def manifest(clips, tmp_path):
    """Writes rows of (a file of `clips`, speaker, text)."""

    def write(*rows):
        lines = [f"{clips / name}\t{speaker}\t{text}\n" for name, speaker, text in rows]
        (tmp_path / "set.tsv").write_text("".join(["audio\tspeaker\ttext\n", *lines]))
        return tmp_path / "set.tsv"

    return write


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_speakers_rows_are_one_drive_wherever_they_stand(
    cli, evaluate, exported, clips, manifest, tmp_path
):
    rows = [line.split("\t") for line in (clips / "two.tsv").read_text().splitlines()[1:]]
    mixed = manifest(*(rows[n] for n in (0, 4, 1, 5, 2, 6, 3, 7)))
    assert evaluate(mixed, "--results", tmp_path / "out.jsonl").code == 0
    found = records(tmp_path / "out.jsonl")
    wanted = cli("recognize", exported, "--manifest", clips / "two.tsv").rows
    for got, want in zip(found[::2] + found[1::2], wanted, strict=True):
        assert got["audio"].endswith(want.pop("audio")) and want.items() <= got.items()


def test_the_figures_are_the_yardsticks(evaluate, manifest, tmp_path, shared):
    corpus = manifest(
        ("cooler.wav", "a", "cooler"), ("call home.wav", "a", "call mum"), ("warmer.wav", "b", "volume up")
    )
    corpus.write_text(corpus.read_text().replace("\n", "\t\n").replace("text\t", "text\tslots"))
    (row,) = evaluate(corpus, "--results", tmp_path / "out.jsonl").rows
    command = [sys.executable, shared / "yardstick" / "yardstick", "score", corpus, tmp_path / "out.jsonl"]
    assert row["wer"]["percent"] == json.loads(subprocess.check_output(command))["wer_pct"] > 0


def test_a_sweep_covers_each_noise_at_each_snr(evaluate, clips, tmp_path):
    for name in ("van", "coupe"):
        write_wav(tmp_path / "cars" / f"{name}.wav", road_noise(3, 16000, len(name)), 16000)
    run = evaluate(clips / "second.tsv", "--noise", tmp_path / "cars", "--noise", "road", "--snr", 25, -30)
    assert run.code == 0 and [(row["noise"], row["snr_db"]) for row in run.rows] == [
        (None, None),
        *((noise, snr) for noise in ("road", "coupe", "van") for snr in (25, -30)),
    ]
    for row in run.rows:
        for wer in (row["wer"], row["without_adaptation"]["wer"]):
            assert wer["low"] <= wer["percent"] <= wer["high"] and wer["low"] < wer["high"]
            assert (wer["percent"] >= 75) == (row["snr_db"] == -30)


def test_the_comparison_is_a_device_that_does_not_adapt(clips, exported):
    setting = (
        Listener.of(Target(str(exported)), reject=False),
        sweep.rows_of(read_manifest(clips / "second.tsv")),
    )
    (on,), (off,) = (
        sweep.sweep(*setting, conditions_of((), (), 16000), Workers(1), adapt).runs for adapt in (True, False)
    )
    assert on.unadapted == off.trials != on.trials and off.unadapted == []


def test_the_number_of_workers_changes_nothing(cli, exported, clips, tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "JOB_ROWS", 1)
    monkeypatch.chdir(clips)
    for workers in (1, 2):
        options = (
            "--noise",
            "road",
            "--snr",
            5,
            "--workers",
            workers,
            "--results",
            tmp_path / f"{workers}.jsonl",
        )
        assert cli("evaluate", exported, "two.tsv", *options).code == 0
    assert records(tmp_path / "1.jsonl") == records(tmp_path / "2.jsonl") != []


def test_a_limit_holds_in_every_condition_and_junit_says_where_it_broke(evaluate, manifest, tmp_path):
    corpus = manifest(
        ("cooler.wav", "a", "cooler"), ("call home.wav", "a", "call home"), ("cooler.wav", "a", "warmer")
    )
    assert evaluate(corpus, "--no-reject", "--max-wer", 25).code == 0
    assert evaluate(corpus, "--no-reject", "--max-wer", 24.9).code == 1
    run = evaluate(
        corpus, "--no-reject", "--max-wer", 25, "--noise", "road", "--snr", -30, "--junit", tmp_path / "j.xml"
    )
    assert (
        run.code == 1 and [row["passed"] for row in run.rows] == [True, False] and "road at -30 dB" in run.err
    )
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["2", "1", "0"]
    assert [case.get("name") for case in suite.findall("testcase[failure]")] == ["road at -30 dB"]
    assert "said warmer; heard cooler" in suite.findtext("testcase/system-out")


def test_a_bad_file_gets_its_own_row_and_the_rest_go_on(evaluate, manifest, tmp_path):
    (tmp_path / "bad.wav").write_bytes(b"RIFF, and then nothing of use")
    corpus = manifest(
        ("cooler.wav", "a", "cooler"), (tmp_path / "bad.wav", "a", "warmer"), ("warmer.wav", "a", "warmer")
    )
    outputs = ("--junit", tmp_path / "j.xml", "--results", tmp_path / "out.jsonl")
    run = evaluate(corpus, "--noise", "road", "--snr", 20, *outputs)
    assert run.code == 2 and run.err.count("bad.wav") == 1
    assert [row.get("utterances") for row in run.rows] == [2, 2, None] and run.rows[2][
        "reason"
    ] == "unreadable"
    assert ["error" in record for record in records(tmp_path / "out.jsonl")] == [False, True, False] * 2
    assert "bad.wav" in ElementTree.parse(tmp_path / "j.xml").find(".//testcase[error]").get("name")
    assert "bad.wav: unreadable" in evaluate(corpus, terminal=True).out


def test_a_corpus_of_only_bad_files_passes_nothing(evaluate, manifest, tmp_path, monkeypatch):
    monkeypatch.setattr("edge_asr_cli.budgets.can_measure", lambda: False)
    run = evaluate(manifest(("gone.wav", "a", "cooler")), "--max-wer", 100, "--report", tmp_path / "r.html")
    assert run.code == 2 and run.rows[0]["wer"] is None and not run.rows[0]["passed"]
    assert "No recording could be read" in (tmp_path / "r.html").read_text()


def test_what_the_grammar_cannot_say_is_an_error_unless_it_is_called_other_speech(evaluate, manifest):
    corpus = manifest(("cooler.wav", "a", "Cooler!"), ("warmer.wav", "a", "good morning"))
    strict = evaluate(corpus, "--no-reject")
    assert "1 of the 2 rows" in strict.err and "good morning" in strict.err
    assert (strict.rows[0]["wer"]["count"], strict.rows[0]["false_accepts"]) == (2, None)
    lenient = evaluate(corpus, "--no-reject", "--unknown-as-other", "--max-false-accepts", 50)
    assert (lenient.rows[0]["wer"]["count"], lenient.rows[0]["false_accepts"]["count"], lenient.code) == (
        0,
        1,
        1,
    )


def test_slots_are_scored_with_the_float_engine_too(cli, clips, tmp_path):
    (tmp_path / "g.jsgf").write_text("grammar g; public <window> = (open | close) {action} window;")
    rows = [
        {"audio": str(clips / f"{verb} window.wav"), "slots": {"action": "open"}}
        for verb in ("open", "close")
    ]
    (tmp_path / "set.jsonl").write_text("\n".join(map(json.dumps, rows)))
    options = ("--grammar", tmp_path / "g.jsgf", "--engine", "float", "--no-reject", "--no-adapt")
    (row,) = cli("evaluate", "phones-en", tmp_path / "set.jsonl", *options).rows
    assert (row["command_errors"]["count"], row["command_errors"]["total"], row["wer"]) == (1, 2, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--snr", 5), "--snr needs a noise"),
        (("--noise", "road", "--snr", "nan"), "from -60 to 60"),
        (("--noise", "gone.wav"), "gone.wav"),
        (("--noise", "silent.wav"), "silent.wav: is silent"),
        (("--max-wer", "nan"), "percentage"),
        (("--max-false-accepts", 5), "needs other speech"),
        (("--report", "."), "is a folder"),
        (("--report", "a", "--junit", "a"), "different files"),
        (("--part", "validation"), "no validation part"),
        (("--sensitivity", 2), "from 0 to 1"),
    ],
)
def test_wrong_options_are_refused_before_any_work(evaluate, clips, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    write_wav(tmp_path / "silent.wav", np.zeros(8000, np.int16), 16000)
    run = evaluate(clips / "two.tsv", *options)
    assert run.code == 2 and message in run.err and "Recognizing" not in run.err


@pytest.mark.parametrize(
    "typed", ["--snr 10 -2.5", "--snr 10,-2.5", "--snr=10,-2.5", "--snr 10, -2.5", "--snr 10 --snr -2.5"]
)
def test_snrs_can_be_listed_in_any_usual_way(typed):
    assert " ".join(spread(f"m {typed} c --max-wer 5".split())) == "m --snr 10 --snr -2.5 c --max-wer 5"
