import io
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr

from edge_asr.io.audio import write_wav

FIELDS = {
    "audio",
    "accepted",
    "text",
    "intent",
    "slots",
    "values",
    "confidence",
    "score",
    "start",
    "end",
    "adaptation",
}


def test_a_result_has_its_fields_and_a_reason_only_if_rejected(cli, clips):
    run = cli("recognize", "phones-en", clips / "navigate home.wav")
    (heard,) = run.rows
    assert run.code == 0 and set(heard) == FIELDS
    assert heard["accepted"] and heard["text"] == "navigate home" and 0.4 < heard["start"] < heard["end"]
    (rejected,) = cli("recognize", "words-en", clips / "navigate home.wav").rows
    assert not rejected["accepted"] and set(rejected) == FIELDS | {"reason"}


def test_a_terminal_gets_plain_lines_unless_json_is_asked_for(cli, clips, exported):
    run = cli("recognize", exported, clips / "cooler.wav", terminal=True)
    assert run.out.startswith(f"{clips / 'cooler.wav'}: cooler  (") and not run.rows
    assert (
        cli("recognize", exported, clips / "cooler.wav", "--json", terminal=True).rows[0]["text"] == "cooler"
    )


def test_engines_agree_and_an_export_equals_its_model(cli, clips, exported):
    model = ("phones-en", "--grammar", clips / "commands.txt", "--manifest", clips / "two.tsv")
    wanted = cli("recognize", *model).rows
    assert len(wanted) == 8
    for engine in ("sim", "onnx", "c"):
        assert cli("recognize", exported, "--manifest", clips / "two.tsv", "--engine", engine).rows == wanted
    for exact, integer in zip(cli("recognize", *model, "--engine", "float").rows, wanted, strict=True):
        assert exact["text"] == integer["text"]
        assert exact["confidence"] == pytest.approx(integer["confidence"], abs=0.15)


def test_a_new_speaker_starts_afresh_and_text_is_read_only_for_feedback(cli, clips, exported):
    both = cli("recognize", exported, "--manifest", clips / "two.tsv").rows
    assert cli("recognize", exported, "--manifest", clips / "second.tsv").rows == both[4:]
    with_feedback = cli(
        "recognize", exported, "--manifest", clips / "two.tsv", "--feedback", "--sensitivity", 0
    ).rows
    without = cli("recognize", exported, "--manifest", clips / "two.tsv", "--sensitivity", 0).rows
    assert with_feedback[0] == without[0] and with_feedback[3]["score"] != without[3]["score"]


def test_adaptation_options_take_effect(cli, clips):
    def score(*options):
        run = cli(
            "recognize",
            "phones-en",
            "--grammar",
            clips / "commands.txt",
            *[clips / "cooler.wav"] * 2,
            *options,
        )
        return run.rows[1]["score"]

    factory = score("--no-adapt")
    assert score("--plain-adaptation", "--alpha", 0) == factory  # MLLR is still waiting
    assert (
        len(
            {
                factory,
                score(),
                score("--alpha", 1),
                score("--plain-adaptation", "--alpha", 0, "--first-mllr", 1),
            }
        )
        == 4
    )


def test_a_profile_carries_a_drive_over_a_restart(cli, clips, exported, tmp_path):
    files, profile = [clips / f"0-{number}.wav" for number in range(4)], tmp_path / "driver"
    parts = [cli("recognize", exported, *own, "--profile", profile).rows for own in (files[:2], files[2:])]
    assert parts[0] + parts[1] == cli("recognize", exported, *files).rows
    saved = profile.read_bytes()
    refused = cli("recognize", "words-en", files[0], "--profile", profile)
    assert refused.code == 2 and "driver: the profile belongs to another model" in refused.err
    assert profile.read_bytes() == saved


def test_any_rate_and_channel_count_is_converted(cli, clips, exported, said, tmp_path):
    high = soxr.resample(said["next track"], 16000, 44100)
    soundfile.write(tmp_path / "stereo.flac", np.column_stack([high, high]), 44100)
    assert cli("recognize", exported, tmp_path / "stereo.flac").rows[0]["text"] == "next track"


def test_a_bad_file_gets_its_own_row_and_the_rest_go_on(cli, clips, exported, tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("no audio in here")
    bad = [tmp_path / name for name in ("empty.wav", "text.wav", "missing.wav")]
    run = cli("recognize", exported, *bad, clips / "cooler.wav")
    assert run.code == 2 and [row["accepted"] for row in run.rows] == [False, False, False, True]
    assert all(
        path.name in row["error"] and path.name in run.err for path, row in zip(bad, run.rows, strict=False)
    )


def test_a_model_with_a_successor_says_so_in_one_line(cli, clips):
    old, new = (cli("recognize", name, clips / "cooler.wav") for name in ("phones-en", "phones-en-v2"))
    assert [line for line in old.err.splitlines() if "phones-en-v2" in line] == old.err.splitlines()[-1:]
    assert len(old.rows) == 1 and "fewer errors" not in new.err


def test_wrong_input_is_one_clear_line(cli, clips, exported, tmp_path):
    clip, damaged = clips / "cooler.wav", tmp_path / "damaged"
    shutil.copytree(exported, damaged)
    (damaged / "model.bin").write_bytes((exported / "model.bin").read_bytes()[:-9])
    for arguments, message in (
        (["words-en", "--grammar", clips / "commands.txt", clip], "cooler"),
        (["phones-en", "--grammar", tmp_path / "none.jsgf", clip], "none.jsgf"),
        ([damaged, clip], "cut short"),
        ([tmp_path, clip], "model.bin"),
        ([clip, clip], "not an edge-asr model"),
        (["phones-en"], "either recordings or --manifest"),
        ([exported, clip, "--engine", "float"], "integers only"),
        ([exported, clip, "--grammar", "car"], "was exported with commands"),
        ([exported, clip, "--alpha", 0], "settings are fixed"),
        (["words-en", clip, "--alpha", -1], "alpha"),
        (["words-en", clip, "--sensitivity", 2], "from 0 to 1"),
        (["words-en", clip, "--longest", "nan"], "longest"),
        (["words-en", clip, "--feedback"], "needs --manifest"),
        (["words-en", "--manifest", clips / "two.tsv", "--profile", tmp_path / "p"], "several speakers"),
    ):
        run = cli("recognize", *arguments)
        assert run.code == 2 and run.err.startswith("error: ") and message in run.err and not run.out, (
            arguments
        )


def test_listening_to_a_file_and_to_a_pipe(cli, exported, said, tmp_path, monkeypatch):
    texts = ["open window", "warmer", "next track"]
    stream = np.concatenate([said[text] for text in texts])
    write_wav(tmp_path / "drive.wav", stream, 16000)
    rows = cli("listen", exported, tmp_path / "drive.wav").rows
    assert [row["text"] for row in rows] == texts
    assert cli("listen", exported, tmp_path / "drive.wav", "--push-to-talk").rows == rows[:1]
    with_partials = cli("listen", exported, tmp_path / "drive.wav", "--partial").rows
    assert [row for row in with_partials if "partial" not in row] == rows
    assert "open" in [row.get("partial") for row in with_partials]
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BufferedReader(io.BytesIO(stream.tobytes()))))
    assert cli("listen", exported, "-", "--rate", 16000).rows == [row | {"audio": "-"} for row in rows]


def test_listening_shows_rejections_only_if_asked(cli, clips):
    assert cli("listen", "words-en", clips / "navigate home.wav").rows == []
    rows = cli("listen", "words-en", clips / "navigate home.wav", "--show-rejected").rows
    assert rows and all(row["reason"] for row in rows)


def test_recognition_loads_nothing_that_it_does_not_need(clips):
    script = (
        "import sys, atexit; from edge_asr_cli.main import run;"
        "atexit.register(lambda: print([m for m in ('torch', 'onnx', 'joblib', 'scipy.signal') if m in sys.modules]));"
        "run()"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, "recognize", "words-en", clips / "cooler.wav"], capture_output=True
    )
    assert run.stdout.splitlines()[-1] == b"[]"
