import json
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile

from edge_asr.corpus import read_corpus
from edge_asr.errors import InputError
from tools.data.prepare import prepare
from tools.data.speech import speech_commands_part
from tools.data.split import held_out, shortened


def sound(path, seconds=0.1, rate=16000, hz=440, channels=1):
    path.parent.mkdir(parents=True, exist_ok=True)
    tone = 0.3 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)
    soundfile.write(path, np.tile(tone[:, None], channels), rate)
    return path


def text(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(line + "\n" for line in lines))


@pytest.fixture
def download(tmp_path):
    return tmp_path / "download"


@pytest.fixture
def prepared(download, tmp_path):
    """Each manifest's (speaker, text) pairs, as training reads them."""

    def run(corpus, *folders):
        prepare(corpus, folders or [download], tmp_path / "out")
        parts = {path.stem: read_corpus(path) for path in (tmp_path / "out" / corpus).iterdir()}
        assert all(row.audio.is_file() for rows in parts.values() for row in rows)
        return {part: [(row.speaker, row.text) for row in rows] for part, rows in parts.items()}

    return run


@pytest.fixture
def written(download, tmp_path):
    def run(corpus):
        prepare(corpus, [download], out := tmp_path / "out")
        return {path.relative_to(out).as_posix(): path for path in out.glob("*/*/*")}

    return run


def someone(is_held_out, share):
    return next(name for name in map(str, range(1000, 2000)) if held_out(name, share) == is_held_out)


def test_librispeech_never_gives_a_test_clean_reader(download, prepared):
    readers = {"19": "train-clean-100", "61": "test-clean", "84": "dev-clean", "103": "train-clean-100"}
    text(
        download / "SPEAKERS.TXT",
        ";ID |SEX| SUBSET",
        *(f"{n} | F | {s} | 8 | A|B" for n, s in readers.items()),
    )
    for reader in readers:
        sound(download / f"renamed/{reader}/1/{reader}-1-0000.flac")
        if reader != "103":
            text(download / f"renamed/{reader}/1/{reader}-1.trans.txt", f"{reader}-1-0000 IT'S {reader}")
    assert prepared("librispeech") == {
        "train": [("19", "IT'S 19")],
        "validation": [("84", "IT'S 84")],
        "unlabelled": [("103", "")],
    }


def test_speechocean_drops_bad_pronunciations(download, prepared):
    rows = {"a": (someone(False, 0.12), 5), "b": (someone(False, 0.12), 4), "c": (someone(True, 0.12), 9)}
    text(
        download / "resource/scores.json",
        json.dumps({key: {"accuracy": row[1]} for key, row in rows.items()}),
    )
    for half, keys in (("train", "ab"), ("test", "c")):
        text(download / half / "text", *(f"{key}\tSAY {key}" for key in keys))
        text(download / half / "utt2spk", *(f"{key} {rows[key][0]}" for key in keys))
        text(download / half / "wav.scp", *(f"{key}\tWAVE/{key}.WAV" for key in keys))
        for key in keys:
            sound(download / f"WAVE/{key}.WAV")
    assert prepared("speechocean") == {
        "train": [(rows["a"][0], "SAY a")],
        "validation": [(rows["c"][0], "SAY c")],
    }


def test_common_voice_keeps_a_validation_speaker_out_of_every_release(download, prepared):
    kept, held, header = someone(False, 0.2), someone(True, 0.2), "client_id\tpath\tsentence"
    text(download / "1/validated.tsv", header, f'{kept}\ta.mp3\t"One quote', f'{held}\tb.mp3\tSaid "so".')
    text(download / "2/validated.tsv", header, f"{kept}\tabsent.mp3\tGone")
    text(download / "2/other.tsv", header, f"{kept}\tc.mp3\tUnchecked", f"{held}\td.mp3\tUnchecked")
    text(download / "2/invalidated.tsv", header, f"{kept}\te.mp3\tMisread")
    for release, names in (("1", "ab"), ("2", "cdef")):
        for name in names:
            sound(download / f"{release}/clips/{name}.mp3")
    assert prepared("common-voice", download / "1", download / "2") == {
        "train": [(kept, '"One quote')],
        "validation": [(held, 'Said "so".')],
        "unlabelled": [(kept, ""), ("f", "")],
    }


def test_speech_commands_has_no_test_speaker_and_trains_on_no_typed_word(download, prepared):
    # In the publisher's lists, bb05582b is a test speaker and a69b9b3e a validation speaker.
    text(download / "testing_list.txt", "yes/00176480_nohash_0.wav")
    text(download / "validation_list.txt")
    for speaker in ("004ae714", "00176480", "bb05582b", "a69b9b3e"):
        for word in ("no", "off"):
            sound(download / f"{word}/{speaker}_nohash_0.wav")
    assert prepared("speech-commands") == {
        "train": [("004ae714", "no")],
        "validation": [("a69b9b3e", "no"), ("a69b9b3e", "off")],
    }


def test_the_hash_rule_gives_the_publishers_lists(shared):
    with tarfile.open(shared / "data/packs/texts.tar.xz") as texts:
        for part in ("testing", "validation"):
            names = texts.extractfile(f"speech_commands/{part}_list.txt").read().decode().split()
            assert {speech_commands_part(name.split("/")[1][:8]) for name in names} == {part}


def test_an4_leaves_its_test_list_out(download, prepared):
    for part, speaker in (("train", someone(False, 0.1)), ("test", "tester")):
        text(download / f"etc/an4_{part}.fileids", f"clstk/{speaker}/one")
        text(download / f"etc/an4_{part}.transcription", "<s> GO </s> (one)")
        sound(download / f"wav/clstk/{speaker}/one.wav")
    assert prepared("an4") == {"train": [(someone(False, 0.1), "GO")]}


def test_arctic_leaves_out_the_speakers_behind_the_test_voices(download, prepared):
    folders = [download / f"cmu_us_{name}_arctic" for name in ("bdl", "slt", "rms")]
    for folder in folders:
        text(folder / "etc/txt.done.data", '( arctic_a0001 "Go, Tom." )', '( arctic_a0002 "Not recorded." )')
        sound(folder / "wav/arctic_a0001.wav")
    assert prepared("arctic", *folders) == {"train": [("cmu_us_bdl_arctic", "Go, Tom.")]}


def test_the_small_corpora_keep_only_plain_words(download, prepared):
    script = {"digits/2": "two", "beep": "[a beep]", "key": "press 1", "spy": "IAX", "lone": "Off."}
    text(
        download / "core-sounds-en.txt",
        "; Core sounds",
        *(f"{name}: {said}" for name, said in script.items()),
    )
    for name in (*(f"{name}.wav" for name in script), "zoo.ogg", "orange-color.ogg", "cv-valid-dev/s-0.mp3"):
        sound(download / name)
    text(download / "cv-valid-dev.csv", "filename,text,up_votes", "cv-valid-dev/s-0.mp3,be careful,1")
    assert prepared("asterisk") == {"train": [("allison", "two")]}
    assert prepared("art4apps") == {"train": [("art4apps", "zoo")]}
    assert prepared("common-voice-1") == {"train": [("cv-valid-dev-s-0", "be careful")]}


def test_a_short_validation_set_still_has_every_speaker(tmp_path):
    for speaker, takes in (("a", 9), ("b", 1), ("c", 9)):
        for take in range(takes):
            sound(tmp_path / f"go/{speaker}/{take}.wav", seconds=1)
    assert [row.speaker for row in shortened(read_corpus(tmp_path), 5.5)] == list("aabcc")


def test_the_held_out_share_is_as_asked():
    assert np.mean([held_out(str(name), 0.2) for name in range(5000)]) == pytest.approx(0.2, abs=0.02)


def test_noise_becomes_mono_at_16_khz_with_its_pitch(download, written):
    for name in ("urban/road", "urban/highway", "binaural/binaural-beta", "noise/pink-noise"):
        sound(download / f"public/sounds/{name}.wav", seconds=1, rate=44100, channels=2)
    files = written("moodist")
    assert set(files) == {"noise/validation/moodist-road.flac", "noise/train/moodist-highway.flac"}
    samples, rate = soundfile.read(files["noise/train/moodist-highway.flac"])
    assert (samples.shape, rate, np.abs(np.fft.rfft(samples)).argmax()) == ((16000,), 16000, 440)


def test_esc10_is_joined_by_fold(download, written):
    for name in ("1-11-A", "1-11-B", "5-12-A"):
        sound(download / f"001 - Dog bark/{name}.ogg", seconds=0.5)
    seconds = {name: round(soundfile.info(path).duration, 1) for name, path in written("esc-10").items()}
    assert seconds == {
        "noise/train/esc-10-dog-bark-1.flac": 1.0,
        "noise/validation/esc-10-dog-bark-5.flac": 0.5,
    }


def test_the_game_gives_its_music_and_ambience_alone(download, written, tmp_path):
    download.mkdir()
    with zipfile.ZipFile(download / "public.zip", "w") as archive:
        for name in ("music/Air", "ambient/weather/rain", "voice/greek/hello"):
            archive.write(sound(tmp_path / "one.ogg"), f"audio/{name}.ogg")
    assert sorted((name.split("/")[0], path.name) for name, path in written("0ad").items()) == [
        ("music", "0ad-air.flac"),
        ("noise", "0ad-rain.flac"),
    ]


def test_a_room_keeps_its_delay_and_is_held_out_whole(download, written):
    download.mkdir()
    for name in ("binaural_meeting_0_0_1", "phone_meeting_hhp_0", "binaural_booth_0_0_1"):
        response = np.eye(1, 4800, 300)
        scipy.io.savemat(download / f"air_{name}.mat", {"h_air": response, "air_info": {"fs": 48000}})
    files = written("air")
    assert [name for name in files if "/train/" in name] == ["rooms/train/air-binaural-booth-0-0-1.wav"]
    for path in files.values():
        assert (soundfile.read(path)[0].argmax(), soundfile.info(path).subtype) == (100, "FLOAT")


@pytest.mark.parametrize(
    ("corpus", "kept", "left_out"),
    [
        ("ir-library", "Rooms/Home/Hall.wav", ["Rooms/Home/Hall (Tail Only).wav", "Plates/One/Plate.wav"]),
        (
            "speech-commands-noise",
            "_background_noise_/hall.wav",
            ["_background_noise_/pink_noise.wav", "go/a.wav"],
        ),
        ("music", "deep/down/hall.ogg", []),
    ],
)
def test_only_the_wanted_recordings_are_taken(download, written, corpus, kept, left_out):
    for name in (kept, *left_out):
        sound(download / name)
    assert [path.stem for path in written(corpus).values()] == [f"{corpus}-hall"]


@pytest.mark.parametrize("corpus", ["librispeech", "speechocean", "common-voice", "an4", "moodist", "air"])
def test_the_wrong_folder_is_named(corpus, tmp_path):
    with pytest.raises(InputError, match=tmp_path.name):
        prepare(corpus, [tmp_path], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command_explains_wrong_input(tmp_path):
    command = [sys.executable, "-m", "tools.data.prepare", "an4", tmp_path / "an4.tar.gz", tmp_path]
    ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert ended.returncode == 2 and "Unpack the download" in ended.stderr and "Traceback" not in ended.stderr
