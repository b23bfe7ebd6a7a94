from collections import defaultdict

import numpy as np
import pytest
import soxr

from edge_asr import read_audio
from edge_asr.corpus import read_corpus
from edge_asr.corpus.noise import mix_at_snr, road_noise
from edge_asr.io.audio import write_wav
from edge_asr_cli.demo_corpus import CORPUS
from edge_asr_cli.inspection.page import write_inspection
from edge_asr_cli.inspection.recording import inspect_recording
from edge_asr_cli.inspection.sound import describe_sound
from edge_asr_cli.target import Target
from edge_asr_export import build_image
from firmware_sim import Device, Image
from models import FRONT_ENDS, hard_audio, random_model, warble


@pytest.fixture
def inspect(cli, exported, tmp_path):
    def run(pcm, *options):
        write_wav(tmp_path / "clip.wav", pcm, 16000)
        done = cli("inspect", exported, tmp_path / "clip.wav", "-o", tmp_path / "page.html", *options)
        assert done.code == 0, done.err
        return done.rows[0] | {"why": {finding["key"]: finding for finding in done.rows[0]["findings"]}}

    return run


@pytest.fixture(scope="module")
def clean():
    return next(u for u in read_corpus(CORPUS, "test") if u.text == "navigate home").read(16000) // 4


def in_noise(speech, snr_db, margin_seconds=0.5):
    return mix_at_snr(
        speech, road_noise(20, 16000, 9), snr_db, 16000, np.random.default_rng(0), margin_seconds
    )


def test_it_shows_what_the_device_computes(exported, clean):
    image, pcm = Image.load(exported), in_noise(clean, 15, margin_seconds=1.5)
    probe = inspect_recording(Target("phones-en"), image, pcm, "close window")
    device = Device(image, adapt=False)
    device.trace = defaultdict(list)
    result = device.recognize(pcm)
    assert probe.result == result and result.text == "navigate home"
    for stage in ("levels", "noise", "subtracted", "features"):
        assert np.array_equal(probe.stages[stage], np.concatenate(device.trace[stage]))
    assert (probe.candidates[0].words, probe.candidates[0].cost) == (probe.guess, -result.score)
    assert probe.confidences[-1][1] == result.confidence

    words = [word for word in probe.alignment if not word.name.startswith("(")]
    assert [word.name for word in words] == ["navigate", "home"]
    assert [sound.name for sound in words[1].sounds] == ["HH", "OW", "M"]
    loud = 1.5 + np.flatnonzero(abs(clean) > abs(clean).max() / 20)[[0, -1]] / 16000
    assert (words[0].start, words[1].end) == pytest.approx(loud, abs=0.15)
    assert max(word.surprise for word in probe.intended.alignment) > max(word.surprise for word in words)

    (endpoint,) = probe.endpoints
    listener, answered = Device(image), round(endpoint.seconds * 16000)
    assert listener.listen(pcm[: answered - 160]) == [] and listener.listen(pcm[answered - 160 : answered])


def test_the_sensitivity_that_it_suggests_is_just_enough(inspect, clean):
    for snr_db in range(12, -16, -2):
        row = inspect(pcm := in_noise(clean, snr_db), "--sensitivity", 0)
        if 0.1 < row["confidence"] < 0.99:
            break
    assert row["answer"].endswith("but was not sure enough to act.")
    sensitivity = float(row["why"]["confidence"]["remedy"].split()[1])
    assert inspect(pcm, "--sensitivity", sensitivity)["accepted"]
    assert not inspect(pcm, "--sensitivity", sensitivity - 0.011)["accepted"]


def test_each_fault_gets_its_own_explanation(inspect, clean):
    good = in_noise(clean, 20)
    loudest = np.abs(good).argmax() / 16000
    narrow = soxr.resample(soxr.resample(good, 16000, 8000), 8000, 16000)
    faults = {
        "silent": (np.zeros(16000, np.int16),),
        "quiet": (good // 150,),
        "clipped": ((good * 40.0).clip(-32768, 32767).astype(np.int16),),
        "noisy": (in_noise(clean, -3), "--sensitivity", 0),
        "no_speech": (road_noise(2, 16000),),
        "narrow_band": (narrow, "--said", "cooler"),
        "not_in_grammar": (good, "--said", "navigate to work"),
        "outscored": (good, "--said", "call home"),
        "poor_fit": (good, "--said", "volume down"),
        "too_short": (good[:2000], "--said", "navigate home"),
        "cut_start": (good, "--start", loudest - 0.04, "--said", "cooler"),
        "cut_end": (good, "--end", loudest + 0.04, "--said", "navigate home", "--sensitivity", 0),
        "always_on": (np.tile(in_noise(clean, 20, margin_seconds=1), 2), "--sensitivity", 0.99),
    }
    assert [key for key, case in faults.items() if key not in inspect(*case)["why"]] == []
    blameless = {"outscored", "poor_fit", "confidence", "always_on"}  # none of these faults the recording
    assert set(inspect(good, "--said", "call home")["why"]) <= blameless
    fine = inspect(good, "--said", "Navigate home.", "--sensitivity", 0.99)
    assert (fine["answer"], list(fine["why"])) == ("It heard “navigate home”.", ["confidence"])


def test_a_command_that_the_device_has_forgotten_is_too_long(cli, clips, tmp_path):
    options = ("--grammar", clips / "commands.txt", "--longest", 0.7, "-o", tmp_path / "page.html")
    run = cli("inspect", "phones-en", clips / "navigate home.wav", *options, terminal=True)
    assert run.out.startswith("The utterance was too long") and "remembers 0.7 s" in run.out


def test_a_whole_drive_is_cut_into_its_commands(inspect, clean):
    row = inspect(np.tile(in_noise(clean, 25, margin_seconds=0.7), 9), "--said", "navigate home")
    assert (list(row["why"]), row["candidates"]) == (["too_long", "always_on"], [])
    assert "cuts this into 9 utterances" in row["why"]["always_on"]["fact"]


def test_of_two_commands_that_sound_the_same_the_one_heard_comes_first(cli, clips, tmp_path):
    (tmp_path / "twins.txt").write_text("play radio two\nplay radio too\n")
    options = ("--grammar", tmp_path / "twins.txt", "--sensitivity", 1, "-o", tmp_path / "page.html")
    (row,) = cli("inspect", "phones-en", clips / "play radio.wav", *options).rows
    assert row["candidates"][0]["text"] == row["text"]
    assert "close_second" in [finding["key"] for finding in row["findings"]]


@pytest.mark.parametrize("snr_db", [-3, 5, 20])
def test_the_snr_is_estimated_from_the_recording_alone(clean, snr_db):
    span = (0.5, 0.5 + len(clean) / 16000)
    assert describe_sound(in_noise(clean, snr_db), 16000, span).snr_db == pytest.approx(snr_db, abs=2)


def test_a_profile_is_used_and_left_alone(cli, inspect, exported, clips, tmp_path):
    profile = tmp_path / "driver"
    cli("recognize", exported, "--manifest", clips / "second.tsv", "--profile", profile, "--feedback")
    before, pcm = profile.read_bytes(), read_audio(clips / "1-0.wav", 16000)
    score = inspect(pcm, "--profile", profile)["score"]
    assert profile.read_bytes() == before and score != inspect(pcm)["score"]
    assert score == cli("recognize", exported, clips / "1-0.wav", "--profile", profile).rows[0]["score"]


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_any_model_and_any_audio_give_a_page(front_end, exported, tmp_path):
    image = build_image(random_model(front_end, network=front_end == "default"))
    sounds = {name: pcm[: image.rate // 3] for name, pcm in hard_audio(image.rate).items() if len(pcm) > 1}
    for name, pcm in (sounds | {"shortest": warble(0.1, image.rate)}).items():
        probe = inspect_recording(Target(str(exported)), image, pcm, "alpha")
        write_inspection(tmp_path / "page.html", probe, name)
        assert (probe.saturation[0].share == 1) == (name in ("square", "nyquist"))
        assert ("subtracts no noise" in (tmp_path / "page.html").read_text()) == (front_end == "bare")


@pytest.mark.parametrize(
    ("seconds", "options", "message"),
    [
        (0.02, (), "too short"),
        (121, (), "--start and --end"),
        (1, ("--said", "?!"), "has no word"),
        (1, ("--profile", "gone"), "no such profile"),
        (1, ("-o", "clip.wav"), "also an input"),
    ],
)
def test_wrong_input_is_refused(cli, exported, tmp_path, monkeypatch, seconds, options, message):
    monkeypatch.chdir(tmp_path)
    write_wav(tmp_path / "clip.wav", np.zeros(round(16000 * seconds), np.int16), 16000)
    run = cli("inspect", exported, "clip.wav", "-o", "page.html", *options)
    assert run.code == 2 and message in run.err and [path.name for path in tmp_path.iterdir()] == ["clip.wav"]
