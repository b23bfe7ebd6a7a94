"""End to end, on a language of tones: each state of a word is one pitch."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
import soxr

from edge_asr import InputError, load_model, save_model
from edge_asr.corpus import Utterance, read_corpus
from edge_asr.features.front_end import FrontEnd
from edge_asr.io.audio import write_wav
from edge_asr.training.gmm.statistics import Statistics, flat_gaussians, reestimate, stay_probabilities
from edge_asr.transcription import Transcriber
from edge_asr.transcription.passes import PASSES, pass_names
from edge_asr.transcription.segmentation import SegmentOptions, SpeechDetector
from edge_asr_cli.main import run
from edge_asr_export import build_image
from firmware_sim import Device
from models import WORDS, random_model

PITCHES = np.random.default_rng(3).permutation(np.geomspace(400, 4500, 16))
SAID = [WORDS[n] for n in np.random.default_rng(4).permutation(20) % 4]


def say(words, seed=0, frames=8):
    """The samples, the state of each frame, and when each word starts."""
    rng, states, starts = np.random.default_rng(seed), [0] * 50, []
    for word in words:
        starts.append(len(states) / 100)
        for state in range(1 + 4 * WORDS.index(word), 5 + 4 * WORDS.index(word)):
            states += [state] * (frames + rng.integers(-1, 2))
        states += [0] * 90
    each = np.repeat(states, 160)
    hz = np.repeat(PITCHES[np.array(states) - 1] * rng.normal(1, 0.01, len(states)), 160)
    pcm = 3000 * (each > 0) * np.sin(2 * np.pi * np.cumsum(hz) / 16000) + rng.normal(0, 200, len(each))
    return pcm.astype(np.int16), np.array(states[1:-1], np.int32), starts


@pytest.fixture(scope="module")
def model():
    model, (pcm, states, _) = random_model("bare"), say(WORDS * 15, seed=1)
    gaussians = flat_gaussians(17, model.projection.dimension)
    statistics = Statistics.empty(gaussians)
    statistics.add(gaussians, model.projection(FrontEnd(model.front_end).feed(pcm)), states)
    gaussians = reestimate(gaussians, statistics)
    return replace(
        model,
        gaussians=gaussians,
        stay=stay_probabilities(gaussians, statistics),
        search=replace(model.search, acoustic_scale=0.2),
    )


@pytest.fixture
def command(monkeypatch, capsys, tmp_path, model):
    monkeypatch.chdir(tmp_path)
    save_model(model, "tones.safetensors")

    def call(line):
        monkeypatch.setattr(sys, "argv", ["edge-asr", *line.split()])
        with pytest.raises(SystemExit) as exit:
            run()
        out, err = capsys.readouterr()
        return exit.value.code, [json.loads(line) for line in out.splitlines()], err

    return call


@pytest.mark.parametrize("passes", [*PASSES, "mllr:3", "cdf,fmllr,maplr", "cln-shift,vtln,fmllr-p,cln,vad"])
def test_each_pass_keeps_the_words_and_their_times(model, passes):
    pcm, _, starts = say(SAID)
    transcriber = Transcriber(model)
    options = transcriber.options
    transcriber.options = replace(options, fmllr=replace(options.fmllr, sweeps=2))
    (results,) = transcriber.transcribe([pcm], f"vad,{passes}").results
    assert [result.text for result in results] == SAID
    assert np.allclose([result.words[0].start for result in results], starts, atol=0.06)


@pytest.mark.parametrize(
    "passes", ["cmvn", "mllr", "mllr-incremental", "maplr", "maplr-lattice", "fmllr", "fmllr-p"]
)
def test_the_adapted_model_fits_its_speaker_better(model, passes):
    pcm = soxr.resample(say(SAID)[0] // 3 * 2, 16000, 15500)
    adapted = Transcriber(model).transcribe([pcm], f"vad,{passes}").model

    def fit(own):
        return own.gaussians.state_scores(own.projection(FrontEnd(own.front_end).feed(pcm))).max(1).mean()

    assert fit(adapted) > fit(model)


def test_a_noise_that_the_model_takes_for_speech_is_learnt_as_a_pause(model):
    """Silence lies at 0 and speech at 2. The pauses' noise drifts between 0.7 and 1.3."""
    rng, size = np.random.default_rng(0), model.projection.dimension
    means = np.array([[0], [2]], np.float32).repeat(size, 1)
    biases = np.full(2, -0.5 * size * np.log(2 * np.pi), np.float32)
    detector = SpeechDetector(
        replace(model, gaussians=replace(flat_gaussians(2, size), means=means, biases=biases))
    )
    steps = np.arange(3000)
    centres = np.where(steps % 500 >= 450, 2, 1 + 0.3 * np.sin(steps / 30))
    observations = rng.normal(centres[:, None], 1, (3000, size)).astype(np.float32)
    assert len(detector.find(observations, SegmentOptions(dilate=0, noise_rounds=0))) > 12
    spoken = [(at + 450, at + 500) for at in range(0, 3000, 500)]
    np.testing.assert_allclose(detector.find(observations, SegmentOptions(dilate=0)), spoken, atol=2)


@pytest.mark.parametrize(("warp", "found"), [(0.94, 0.96), (1.06, 1.04)])
def test_vtln_finds_a_planted_warp_without_a_transcript(model, warp, found):
    """It stops one step of its grid short on these tones."""
    pcm = soxr.resample(say(SAID)[0], 16000, 16000 * warp)
    adapted = Transcriber(model).transcribe([pcm], "vad,vtln").model
    assert adapted.front_end.mel.warp == found


@pytest.mark.parametrize("passes", ["cln", "cln-shift"])
def test_fast_speech_is_stretched_by_its_rate(model, passes):
    usual, fast = (
        Transcriber(model).transcribe([say(SAID, frames=n)[0]], f"vad,{passes}").results[0] for n in (7, 5)
    )
    assert np.mean([b.stretch / a.stretch for a, b in zip(usual, fast, strict=True)]) == pytest.approx(
        7 / 5, rel=0.1
    )


def test_a_reference_gives_the_durations(model, tmp_path):
    write_wav(tmp_path / "slow.wav", say(WORDS * 12, frames=12)[0], 16000)
    transcriber = Transcriber(model, reference=[Utterance(tmp_path / "slow.wav", "", " ".join(WORDS * 12))])
    (results,) = transcriber.transcribe([say(SAID[:6])[0]], "vad,cln").results
    assert np.mean([result.stretch for result in results]) == pytest.approx(12 / 8, rel=0.1)


@pytest.mark.parametrize("network", [False, True])
def test_silence_and_scraps_survive_every_pass(network, caplog):
    scraps = [np.zeros(0, np.int16), np.ones(500, np.int16), np.zeros(48000, np.int16), say(SAID[:4])[0]]
    names = [name for name in PASSES if name not in ("vad", "cdf")]
    transcript = Transcriber(random_model(network=network)).transcribe(scraps, [*names, "cdf", "vad"])
    assert transcript.results[:2] == [[], []]
    assert all(np.isfinite(result.cost) for results in transcript.results for result in results)
    caplog.clear()
    assert Transcriber(random_model(network=network)).transcribe(scraps[:2], names).model
    assert "too little speech for maplr" in caplog.text


def test_a_drive_becomes_a_corpus_labels_lattices_and_a_model(command, tmp_path, model):
    pcm, _, starts = say(SAID)
    write_wav(tmp_path / "drive.wav", pcm, 16000)
    code, records, _ = command(
        "transcribe tones.safetensors drive.wav --passes vad,vtln,fmllr,maplr --nbest 2 "
        "--ctm w.ctm --labels labels --lattices lattices --save-model mine.safetensors"
    )
    assert code == 0
    assert [record["nbest"][0]["text"] for record in records] == SAID
    corpus = tmp_path / "elsewhere" / "drive.jsonl"
    corpus.parent.mkdir()
    corpus.write_text("".join(json.dumps(record) + "\n" for record in records))
    device = Device(build_image(load_model("mine.safetensors")), adapt=False, reject=False)
    assert [(row.text, device.recognize(row.read(16000)).text) for row in read_corpus(corpus)] == [
        (w, w) for w in SAID
    ]
    ctm = [line.split() for line in (tmp_path / "w.ctm").read_text().splitlines()]
    assert [(own[0], own[1], own[4]) for own in ctm] == [("drive", "1", word) for word in SAID]
    assert np.allclose([float(own[2]) for own in ctm], starts, atol=0.05)
    assert [line.split("\t")[2] for line in (tmp_path / "labels/drive.txt").read_text().splitlines()] == SAID
    assert f"W={SAID[2]} " in (tmp_path / "lattices/drive-0003.slf").read_text()


def test_a_manifest_with_ngrams_gives_one_result_a_row(command, tmp_path):
    (tmp_path / "text.txt").write_text("Alpha, bravo.\ncharlie delta\nalpha delta echo\n")
    code, (summary,), _ = command("lm text.txt -o task.arpa --order 2 --test text.txt")
    assert (code, summary["words"], summary["unknown_words"]) == (0, 5, 0)
    pcm, _, starts = say(SAID[:4])
    write_wav(tmp_path / "a.wav", pcm, 16000)
    cut = starts[2] - 0.3
    (tmp_path / "set.tsv").write_text(
        f"audio\tspeaker\tstart\na.wav\tx\t0\ngone.wav\ty\t0\na.wav\tx\t{cut}\n"
    )
    line = "transcribe tones.safetensors --manifest set.tsv --lm task.arpa --rescore task.arpa --passes vad"
    code, records, err = command(line)
    assert code == 2
    assert "gone.wav" in err
    assert [record["text"].split() for record in records] == [SAID[:4], [], SAID[2:4]]
    assert [record["accepted"] for record in records] == [True, False, True]
    assert records[2]["words"][0]["start"] == pytest.approx(starts[2], abs=0.05)
    assert len(command(line + " --by-segment")[1]) == 7


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("transcribe tones.safetensors", "either recordings or --manifest"),
        ("transcribe tones.safetensors a.wav --grammar car --lm a.arpa", "either --grammar or --lm"),
        ("transcribe tones.safetensors a.wav --passes mlr", "Did you mean 'mllr'"),
        ("transcribe tones.safetensors a.wav --passes cdf --save-model m", "No model can hold"),
        ("transcribe tones.safetensors a.wav --beam nan", "finite"),
        ("transcribe tones.safetensors a.wav --lm tones.safetensors", "tones.safetensors"),
        ("lm a.txt -o a.arpa --order 5", "Use 1 to 4"),
    ],
)
def test_wrong_input(command, line, message):
    code, records, err = command(line)
    assert (code, records) == (2, [])
    assert message in err


@pytest.mark.parametrize("passes", ["mllr:0", "mllr:x", "maplr:3", "cdf,fmllr-p"])
def test_wrong_passes(passes):
    with pytest.raises(InputError):
        pass_names(passes)
