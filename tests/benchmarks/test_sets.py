"""The benchmarks' own sets, mixers, grammars and scorer, against closed forms and the independent yardstick."""

import json
import runpy
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from edge_asr import load_grammar, read_audio
from edge_asr.corpus import Utterance, read_manifest
from edge_asr.corpus.noise import road_noise
from edge_asr.errors import InputError
from edge_asr.grammar import sample_sentences
from firmware_sim import Result
from tools.benchmarks import conditions, near_misses, wake
from tools.benchmarks.accuracy import parsed
from tools.benchmarks.corpora import backgrounds, recordings
from tools.benchmarks.scores import score
from tools.benchmarks.sets import build_set
from tools.benchmarks.yardstick import GRAMMARS, Yardstick, parser

RATE = 16000


def tone(path, hz=1000, seconds=0.5, rate=RATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, 0.1 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate), rate)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Each publisher's layout. All speech is a tone of 1 kHz, and every background one of 1.5 kHz."""
    root = tmp_path_factory.mktemp("data")
    clips = ["yes/aa_nohash_0.wav", "off/aa_nohash_0.wav", "cat/bb_nohash_0.wav"]
    for name in (
        *(f"speech_commands/{clip}" for clip in [*clips, "yes/cc_nohash_0.wav"]),
        *("an4/wav/test/fcaw/one.wav", "an4/wav/train/fash/two.wav", "barista/data/speech/clean/x.wav"),
        *("names/audio/snowboy/0.flac", "names/audio/view glass/0.wav"),
        *("grid/audio_25k/s1/bgwzzs.wav", "grid/audio_25k/s1/lrab7n.wav", "grid/audio_25k/s2/bgwzzs.wav"),
    ):
        tone(root / name)
    tone(root / "fsdd/recordings/7_theo_12.wav", rate=8000)
    for name in ("noise/test/car_a.wav", "noise/test/music.ogg", "barista/data/noise/kitchen.wav"):
        tone(root / name, 1500, 2)
    tone(root / "LibriSpeech/test-clean/61/1/61-1-0000.flac", 1500, 2)
    texts = {
        "speech_commands/testing_list.txt": "\n".join(clips),
        "an4/etc/an4_test.fileids": "test/fcaw/one",
        "an4/etc/an4_test.transcription": "RUBOUT G (one)",
        "an4/etc/an4_train.fileids": "train/fash/two",
        "an4/etc/an4_train.transcription": "YES (two)",
        "barista/data/label/label.json": json.dumps({"x.wav": {"slots": {"coffeeDrink": "latte"}}}),
    }
    for name, content in texts.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(content)
    return root


@pytest.fixture(scope="module")
def yardstick(shared):
    return SimpleNamespace(**runpy.run_path(str(shared / "yardstick/yardstick")))


@pytest.mark.parametrize(
    ("task", "said"),
    [
        ("words", ["yes"]),
        ("typed", ["off", "yes"]),
        ("others", ["", ""]),
        ("digits", ["seven"]),
        ("an4", ["rubout g"]),
        ("names", ["snow boy", "view glass"]),
        ("grid", ["bin green with zed zero soon", "lay red at b seven now"]),
    ],
)
def test_a_task_has_its_test_part_and_a_grammar_that_says_it(data, task, said):
    assert sorted(row.text for row in recordings(data, task)) == said
    grammar = load_grammar(GRAMMARS / f"{task.replace('others', 'words')}.jsgf")
    assert all(says(grammar, text) for text in said if text)


def says(grammar, text):
    nodes = {0}
    for word in text.split():
        nodes = {arc.target for node in nodes for arc in grammar.arcs[node] if arc.spoken == word}
    return bool(nodes & set(grammar.finals))


def test_each_name_is_a_cold_start(data):
    assert len({row.speaker for row in recordings(data, "names")}) == 2


@pytest.mark.parametrize(
    ("condition", "snr_db", "lead", "seconds"),
    [
        ("car5", 5, 0.5, 1.5),
        ("kitchen-5", -5, 0.5, 1.5),
        ("talk15", 15, 0.5, 1.5),
        ("music10", 10, 0.5, 1.5),
        ("published6", 6, 0, 0.5),
        ("radio0", 0, 4, 5),
    ],
)
def test_a_condition_has_its_snr_and_margins(data, tmp_path, condition, snr_db, lead, seconds):
    build_set(data, tmp_path, f"orders.{condition}")
    (row,) = read_manifest(tmp_path / f"orders.{condition}.tsv")
    pcm = read_audio(row.audio, RATE, channel=1)
    spectrum = np.abs(np.fft.rfft(pcm[round(lead * RATE) :][: RATE // 2]))  # 2 Hz a bin
    assert 20 * np.log10(spectrum[500] / spectrum[750]) == pytest.approx(snr_db, abs=0.3)
    assert (len(pcm), row.slots) == (seconds * RATE, {"coffeeDrink": "latte"})
    assert soundfile.info(row.audio).channels == 1 + (condition == "radio0")


def test_a_missing_set_is_built_and_a_ready_one_is_used(data, tmp_path):
    def bytes_of(downloads, sets):
        rows = Yardstick.of(parser("").parse_args([str(downloads), str(sets)])).rows("typed.car5")
        return [row.audio.read_bytes() for row in rows]

    first = bytes_of(data, tmp_path / "a")
    assert len(first) == 2 and first == bytes_of(data, tmp_path / "b") == bytes_of("nowhere", tmp_path / "a")


@pytest.mark.parametrize(
    ("name", "message"),
    [("cars.clean", "is no set"), ("words.car", "is no set"), ("words.tank5", "no `tank")],
)
def test_a_set_that_cannot_be_built_says_why(data, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        build_set(data, tmp_path, name)
    assert not list(tmp_path.iterdir())


def test_a_missing_download_is_named(tmp_path):
    with pytest.raises(InputError, match="fsdd: has no recordings"):
        recordings(tmp_path, "digits")


@pytest.mark.parametrize(
    ("kind", "theirs", "background"),
    [
        ("car", "in_noise", "car_volvo"),
        ("published", "as_published", "kitchen"),
        ("talk", "beside", "talk"),
        ("radio", "over_the_radio", "music"),
    ],
)
def test_the_mixers_give_the_yardsticks_samples(shared, yardstick, voices, kind, theirs, background):
    speech, noise, offset, speaker = voices[0][0][1], backgrounds(shared / "data", background)[0], 54321, 3
    mix = conditions.mixers(kind, noise, 5)(np.random.default_rng(speaker))
    ours = mix(speech, SimpleNamespace(integers=lambda _: offset)) / 32768
    unit = noise / yardstick.signal.sosfilt(yardstick.SPEECH_BAND, noise).std()
    wanted = getattr(yardstick, theirs)(speech / 32768, unit, 5, offset, speaker)
    assert ours.shape == wanted.shape
    assert np.all(20 * np.log10((ours - wanted).std(0) / wanted.std(0)) < -30)


def test_the_scores_by_hand():
    rows = [Utterance("a.wav", "", text) for text in ("go left", "stop", "go", "up")]
    results = [Result(True, "go left"), Result(True, "stop it"), Result(False, "go"), Result(True, "up")]
    words, names = score("grid.clean", rows, results), score("names.clean", rows, results)
    assert (words.errors, names.errors, names.right, names.wrong) == (40, 50, 50, 25)
    assert score("others.clean", rows, results).errors == 75

    order, more = (
        [Utterance("a.wav", "", "", slots={"a": "x "})],
        [Result(True, "x y", slots={"a": "x", "b": "y"})],
    )
    assert (score("orders.car5", order, more).errors, score("orders.published6", order, more).errors) == (
        100,
        0,
    )


@pytest.mark.parametrize(
    ("name", "figure"),
    [
        ("an4.clean", "wer_pct"),
        ("names.clean", "right_pct"),
        ("others.clean", "accepted_pct"),
        ("orders.clean", "all_slots_right_pct"),
        ("orders.published6", "labelled_slots_right_pct"),
    ],
)
def test_the_scores_are_the_yardsticks(yardstick, tmp_path, name, figure):
    rng, task = np.random.default_rng(0), name.split(".")[0]

    def words():
        return " ".join(rng.choice(["a", "b"], rng.integers(1, 4)))

    def slots():
        return dict.fromkeys(words().split(), "x")

    lines = [
        f"{n}.wav\ts\t{words() * (task in ('an4', 'names'))}\t{json.dumps(slots()) * (task == 'orders')}\n"
        for n in range(200)
    ]
    results = [Result(bool(rng.random() < 0.8), words(), slots=slots()) for _ in lines]
    (manifest := tmp_path / "set.tsv").write_text("audio\tspeaker\ttext\tslots\n" + "".join(lines))
    records = (json.dumps({"audio": f"{n}.wav", **asdict(result)}) + "\n" for n, result in enumerate(results))
    (heard := tmp_path / "heard.jsonl").write_text("".join(records))
    ours, wanted = score(name, read_manifest(manifest), results), yardstick.score(manifest, heard)[figure]
    assert 0 < wanted < 100
    assert (ours.right if "right" in figure else ours.errors) == pytest.approx(wanted, abs=0.006)


@pytest.mark.parametrize("task", ["words", "typed", "digits", "an4", "grid", "orders"])
def test_the_grammars_say_what_the_yardsticks_do(shared, task):
    grammars = [load_grammar(folder / f"{task}.jsgf") for folder in (GRAMMARS, shared / "yardstick/grammars")]
    for one, other in (grammars, grammars[::-1]):
        for meaning in sample_sentences(one, 200, seed=0):
            assert says(other, meaning.text) and parsed(other, meaning.text).slots == meaning.slots


def test_no_near_miss_is_a_command_after_all():
    car = load_grammar("car")
    assert says(car, "set the volume to ten")
    assert [text for text in near_misses.OUT_OF_RANGE + near_misses.UNFINISHED if says(car, text)] == []


def test_the_wake_threshold_lets_two_alarms_through_and_a_turn_counts_once():
    def heard(*events):
        return [Result(True, confidence=confidence, start=start) for confidence, start in events]

    above = wake.threshold(heard((0.2, 0), (0.9, 0), (0.5, 0), (0.7, 0)))
    events = heard((0.6, 0.1), (0.8, 0.9), (0.5, 1.5), (0.9, 3.5))
    assert above == 0.5 and wake.missed_percent(events, [np.zeros(RATE)] * 4, above) == 50
    assert wake.threshold(heard((0.9, 0), (0.8, 0))) < 0


def test_the_wake_stream_is_the_yardsticks(shared, voices, tmp_path):
    theirs = runpy.run_path(str(shared / "yardstick/wake"))
    clips, noises = [pcm for _, pcm in voices[0][:2]] * 6, [road_noise(5, RATE, seed) for seed in (1, 2)]
    for number, clip in enumerate(clips):
        soundfile.write(tmp_path / f"{number:02}.flac", clip, RATE)
    levelled = [
        noise * 0.003 / theirs["signal"].sosfilt(theirs["SPEECH_BAND"], noise).std() for noise in noises
    ]
    theirs["write_stream"](tmp_path / "stream.wav", sorted(tmp_path.glob("*.flac")), levelled)
    difference = np.concatenate(list(wake.in_noise(clips, noises))) - read_audio(
        tmp_path / "stream.wav", RATE
    )
    assert np.abs(difference).max() <= 1
