"""A cluster, interruptions, and what stays on disk."""

import logging
import os
import socket
import subprocess
import sys
import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from edge_asr import InputError, Lexicon, adapt, save_model, train
from edge_asr.corpus import read_corpus
from edge_asr.graph.spelling import Speller
from edge_asr.io.audio import write_wav
from edge_asr.logs import collected
from edge_asr.training.data import shards
from edge_asr.training.data.aligned import align_corpus
from edge_asr.training.jobs.workers import Workers


def saved(model, folder):
    save_model(model, folder / "model")
    return (folder / "model").read_bytes()


@pytest.fixture(scope="module", autouse=True)
def small_shards():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shards, "SHARD_WORDS", 20)
        yield


@pytest.fixture(scope="module")
def recipe(quick):
    """With the stages that rewrite observations or alignments."""
    gmm = {"lda": 12, "stride": 2, "cmvn": True, "gamma_durations": True}
    return quick("aurora", tree={"leaves": 100, "fewest_steps": 20}, mmi={"passes": 2}, gmm=gmm)


@pytest.fixture(scope="module")
def alone(corpus, recipe, small_shards):
    return train(corpus, recipe, workers=1)


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler on loopback, and two workers that are processes with another working directory."""
    distributed = pytest.importorskip("distributed")
    from edge_asr.training.jobs.cluster import connect

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, silence_logs=logging.CRITICAL, **options) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        elsewhere = tmp_path_factory.mktemp("worker")
        workers = [subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield address, workers
            connect(address).close()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_same_model_also_when_a_worker_is_killed(
    cluster, corpus, recipe, alone, tmp_path, monkeypatch
):
    (address, workers), wanted = cluster, saved(alone, tmp_path)
    makers = Workers(scheduler=address).map(lambda _: os.getpid(), range(40), "")
    assert set(makers) == {worker.pid for worker in workers}
    monkeypatch.chdir(corpus.parent)
    assert saved(train(corpus.name, recipe, scheduler=address), tmp_path) == wanted

    def kill_one(outcomes, total, description):
        for outcome in outcomes:
            if description == "Transforming features":  # done twice, this must not transform twice
                workers[0].kill()
            yield outcome

    assert saved(train(corpus, recipe, scheduler=address, progress=kill_one), tmp_path) == wanted
    assert workers[0].poll() is not None

    here, there = (adapt(alone, corpus, scheduler=own).model for own in (None, address))
    assert saved(here, tmp_path) == saved(there, tmp_path) != wanted
    (tmp_path / "lost.tsv").write_text("audio\ttext\n" + "lost.wav\tyes\n" * 3)
    with pytest.raises(InputError, match=r"lost\.wav"):
        train(tmp_path / "lost.tsv", scheduler=address)


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("edge_asr.training.jobs.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            Workers(scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}")


@pytest.mark.parametrize("stop", ["Pass 3", "MMI pass 2 of 2"])
def test_an_interrupted_gmm_goes_on_to_the_same_bytes(stop, corpus, recipe, alone, tmp_path):
    begun, work = [], tmp_path / "work"

    def interrupt_once(outcomes, total, description):
        begun.append(description)
        for outcome in outcomes:
            yield outcome
            if description == stop and begun.count(stop) == 1:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(corpus, recipe, work=work, workers=1, progress=interrupt_once)
    before = len(begun)
    resumed = train(corpus, recipe, work=work, workers=1, progress=interrupt_once)
    assert saved(resumed, tmp_path) == saved(alone, tmp_path)
    passes = [name for name in begun[before:] if name.startswith(("Pass", "Up to", "MMI"))]
    assert passes[0] == stop
    assert {path.name.split("-")[0] for path in work.iterdir()} == {"levels"}


def test_a_corrected_transcript_is_not_answered_from_a_checkpoint(corpus, quick, tmp_path):
    rows, manifest = read_corpus(corpus), tmp_path / "corpus.tsv"

    def write(rows):
        manifest.write_text(
            "audio\tspeaker\ttext\n" + "".join(f"{r.audio}\t{r.speaker}\t{r.text}\n" for r in rows)
        )

    def interrupt(stage, model):
        raise KeyboardInterrupt

    write([*rows[:-1], replace(rows[-1], text="yes yes yes")])
    with pytest.raises(KeyboardInterrupt):
        train(manifest, quick(), work=tmp_path / "work", workers=1, watch=interrupt)
    write(rows)
    models = (train(manifest, quick(), work=work, workers=1) for work in (tmp_path / "work", None))
    assert len({saved(model, tmp_path) for model in models}) == 1


def test_a_networks_recordings_stay_on_disk(corpus, alone, tmp_path):
    parts = shards.make_shards(shards.read_clips([corpus]), alone.front_end.mel, tmp_path, Workers(1))
    levels, speller = [own for shard in parts for own in shard.levels()], Speller(alone.units, Lexicon.load())
    align_corpus(alone, parts[:1], speller, Workers(1))  # loads the compiled code
    tracemalloc.start()
    recordings = align_corpus(alone, parts, speller, Workers(1))
    held = tracemalloc.take_snapshot().filter_traces(
        [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
    )
    tracemalloc.stop()
    assert sum(trace.size for trace in held.traces) < sum(own.size for own in levels) / 10
    for recording, own in zip(recordings, levels, strict=True):
        assert np.array_equal(recording.levels, own) and len(recording.states) == len(own) // 2


def test_adapting_names_what_it_cannot_align(corpus, alone, tmp_path, caplog):
    rows = read_corpus(corpus)
    lines = [f"{row.audio}\ta\t{row.text}\t\t\n" for row in rows[:9]]
    lines.append(f"{rows[9].audio}\ta\tstop stop ten\t0.25\t0.35\n")
    (tmp_path / "car.tsv").write_text("audio\tspeaker\ttext\tstart\tend\n" + "".join(lines))
    adapt(alone, tmp_path / "car.tsv")
    assert f"too short for their words:\n  {rows[9].audio} at 0.25 s (stop stop ten)" in caplog.text


@pytest.mark.parametrize(("seconds", "words", "cause"), [(181, 3, "lasts 181 s"), (1, 801, "has 801 words")])
def test_an_unsegmented_recording_is_refused(seconds, words, cause, tmp_path):
    write_wav(tmp_path / "drive.wav", np.zeros(8000 * seconds, np.int16), 8000)
    (tmp_path / "drive.tsv").write_text(f"audio\ttext\ndrive.wav\t{'yes ' * words}\n")
    with pytest.raises(InputError, match=f"drive.wav: {cause}.*start and end"):
        train(tmp_path / "drive.tsv", workers=1)


def test_threads_collect_their_own_warnings(caplog):
    log, together, found = logging.getLogger("edge_asr.test"), threading.Barrier(2), {}

    def warn(name):
        with collected() as found[name]:
            together.wait()
            log.warning(name)
            together.wait()

    other = threading.Thread(target=warn, args=["other"])
    other.start()
    warn("own")
    other.join()
    log.warning("after")
    assert found == {"own": ["own"], "other": ["other"]} and caplog.messages == ["after"]
