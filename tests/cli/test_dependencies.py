"""One short use of each dependency. .ci/lowest runs this file with the lowest versions that are allowed."""

import numpy as np
import pytest
import soundfile

from edge_asr import read_audio
from edge_asr.training.jobs.workers import Workers
from edge_asr_cli.main import app


def test_typer(cli):
    for command in app.registered_commands:
        run = cli(command.callback.__name__, "--help")
        assert run.code == 0 and "Example" in run.out
    assert cli("check", "car", "--samples", "-1").code == 2


def test_lark_and_cldr(cli, tmp_path):
    (path := tmp_path / "a.jsgf").write_text("grammar a; public <a> = /2/ [go] 5 {n} | /1/ stop+;")
    assert cli("check", path).rows[0]["words"] == ["five", "go", "stop"]
    assert "cinq" in cli("check", path, "--language", "fr").rows[0]["words"]
    path.write_text("grammar a; public <a> = (go;")
    assert "a.jsgf:1:28: ';' cannot stand here" in cli("check", path).err


@pytest.mark.parametrize("suffix", ["flac", "ogg", "mp3", "m4a"])
def test_soundfile_soxr_and_av(tmp_path, suffix):
    tone = (0.5 * np.sin(2 * np.pi * 440 * np.arange(48000) / 48000)).astype(np.float32)
    path = tmp_path / f"tone.{suffix}"
    if suffix == "m4a":
        av = pytest.importorskip("av")
        with av.open(str(path), "w") as file:
            stream = file.add_stream("aac", rate=48000, layout="mono")
            frame = av.AudioFrame.from_ndarray(tone[None], format="fltp", layout="mono")
            frame.sample_rate = 48000
            file.mux([*stream.encode(frame), *stream.encode(None)])
    else:
        soundfile.write(path, tone, 48000)
    assert read_audio(path, 16000)[4000:12000].std() == pytest.approx(32768 * tone.std(), rel=0.05)


@pytest.mark.parametrize("engine", ["onnx", "m4"])
def test_numba_onnx_and_the_firmware_tools(cli, exported, clips, engine):
    run = cli("verify", exported, clips / "0-0.wav", "--engine", engine)
    assert run.code == 0, run.out + run.err


def test_scoring_and_reports(cli, exported, clips, tmp_path):
    noise = ("--noise", "road", "--snr", 20, "--workers", 1)
    run = cli("evaluate", exported, clips / "two.tsv", *noise, "--report", tmp_path / "report.html")
    assert run.code == 0 and "<svg" in (tmp_path / "report.html").read_text()
    assert cli("evaluate", exported, clips / "second.tsv", "--workers", 1, terminal=True).code == 0


def test_joblib_and_dask():
    assert list(Workers(2).map(abs, [-1, -2, 3], "Testing")) == [1, 2, 3]
    distributed = pytest.importorskip("distributed")
    from edge_asr.training.jobs.cluster import connect

    with distributed.LocalCluster(
        n_workers=1, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as cluster:
        assert list(Workers(scheduler=cluster.scheduler_address).map(abs, [-1, 2], "Testing")) == [1, 2]
        connect(cluster.scheduler_address).close()  # or it would try to reconnect until the tests end
