import shutil
import subprocess

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="eSpeak NG is not installed")


def test_german_commands_from_typing_to_scoring(cli, tmp_path, monkeypatch, caplog):
    """The speech is synthetic, so this shows that the parts fit and says nothing of accuracy."""
    monkeypatch.chdir(tmp_path)
    subprocess.run(["espeak-ng", "-v", "de", "-s", "150", "-w", "a.wav", "Lautstärke auf fünf"], check=True)
    (tmp_path / "set.tsv").write_text("audio\ttext\na.wav\t[noise] Lautstärke auf 5\n", encoding="utf-8")
    (row,) = cli("recognize", "phones-en", "a.wav", "--language", "de", "--no-reject").rows
    assert (row["text"], row["intent"], row["values"]) == ("lautstärke auf fünf", "setVolume", {"level": 5})
    assert any("borrowed" in message for message in caplog.messages)

    (scores,) = cli(
        "evaluate",
        "phones-en",
        "set.tsv",
        "--grammar",
        "car-de",
        "--no-reject",
        "--workers",
        1,
        "--max-wer",
        0,
    ).rows
    assert scores["wer"]["percent"] == 0
    (corpus,) = cli("check", "set.tsv", "--language", "de").rows
    assert (list(corpus["word_counts"]), corpus["ok"]) == (["lautstärke", "auf", "fünf"], True)
    assert "F IH N F" in cli("check", "car-de", "--words", terminal=True).out
    refused = cli("export", "phones-en", "--language", "nl", "-o", "out")
    assert refused.code == 2 and "No grammar is shipped in the language 'nl'" in refused.err
