from pathlib import Path

import numpy as np
import pytest

import edge_asr
from edge_asr.corpus import read_corpus
from edge_asr.corpus.check import check_corpus
from edge_asr.errors import InputError
from edge_asr.io.audio import write_wav


@pytest.fixture
def make(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path

    return write


def empty(*names):
    return dict.fromkeys(names, "")


def said(path, part="train"):
    return [f"{utterance.speaker}:{utterance.text}" for utterance in read_corpus(path, part)]


def test_speech_commands(make):
    lists = {"testing_list.txt": "up/t_nohash_0.wav\r\n", "validation_list.txt": "up/v_nohash_0.wav\n"}
    clips = empty(
        *(f"up/{who}_nohash_0.wav" for who in "abtv"), "go/b_nohash_0.wav", "_background_noise_/n.wav"
    )
    root = make(lists | clips)
    assert said(root) == ["a:up", "b:go", "b:up"]
    assert (said(root, "validation"), said(root, "test"), len(said(root, "all"))) == (["v:up"], ["t:up"], 5)


def test_a_folder_per_word_has_no_parts(make):
    root = make(
        empty("volume_up/1.WAV", "volume_up/._1.WAV", "call home/ann/1.m4a", "test/1.wav", "train/1.wav")
    )
    assert said(root) == said(root, "test") == [":test", ":train", ":volume up", "ann:call home"]
    assert said(root, "validation") == []


def test_a_folder_per_part(make):
    root = make(empty("train/up/1.wav", "test/down/1.wav"))
    assert (said(root), said(root, "test")) == ([":up"], [":down"])


def test_librispeech_leaves_out_test_subsets_unless_pointed_at(make):
    subsets = {"dev-clean": 1, "test-clean": 2, "train-clean-5": 3}
    root = make({f"{name}/{who}/9/{who}-9.trans.txt": f"{who}-9-0 GO ON\n" for name, who in subsets.items()})
    assert said(root) == ["1:GO ON", "3:GO ON"]
    assert said(root, "test") == said(root / "test-clean") == said(root / "test-clean/2") == ["2:GO ON"]
    assert read_corpus(root)[0].audio == root / "dev-clean/1/9/1-9-0.flac"


def test_an4(make):
    root = make(
        {
            "etc/an4_train.fileids": "clstk/ann/a1\n",
            "etc/an4_train.transcription": "<s> A(2) GO </s> (a1)\n",
            "etc/an4_test.fileids": "test/bob/b1\n",
            "etc/an4_test.transcription": "NO (b1)\n",
            "wav/clstk/ann/a1.sph": "",
        }
    )
    assert (said(root), said(root, "test")) == (["ann:A GO"], ["bob:NO"])
    assert read_corpus(root)[0].audio.is_file()


def test_common_voice_uses_only_its_three_parts(make):
    names = ("train", "dev", "test", "validated", "invalidated", "other")
    root = make({f"{name}.tsv": f"client_id\tpath\tsentence\nc\t{name}.mp3\t{name}\n" for name in names})
    assert said(root, "all") == ["c:train", "c:dev", "c:test"]
    assert read_corpus(root)[0].audio == root / "clips/train.mp3"


def test_kaldi_segments(make):
    root = make(
        {
            "data/train/wav.scp": "r1 audio/my drive.wav\nr2 sph2pipe -f wav -p -c 2 audio/b.sph |\n",
            "data/train/segments": "u1 r1 0.5 1.5\nu2 r2 2 -1\n",
            "data/train/text": "u2 GO\nu1 STOP NOW\n",
            "data/train/utt2spk": "u1 ann\nu2 bob\n",
            "data/test/wav.scp": "u3 flac -c -d -s audio/c.flac |\n",
        }
        | empty("audio/my drive.wav", "audio/b.sph")
    )
    assert said(root / "data") == said(root / "data/train") == ["ann:STOP NOW", "bob:GO"]
    assert [(u.audio, u.start, u.end, u.channel) for u in read_corpus(root / "data")] == [
        (root / "audio/my drive.wav", 0.5, 1.5, None),
        (root / "audio/b.sph", 2, None, 2),
    ]
    assert [u.name for u in read_corpus(root / "data", "test")] == ["audio/c.flac"]


def test_kaldi_commands_are_never_run(make, tmp_path):
    with pytest.raises(InputError, match=r"wav.scp, line 1: is a command"):
        read_corpus(make({"wav.scp": f"u1 touch {tmp_path}/ran |\n"}))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (empty("notes.txt"), "no utterances"),
        (empty("recordings/1.wav"), "nothing says what is spoken"),
        (empty("ann/1.wav", "bob/1.wav", "labels.csv"), "cannot tell whether labels.csv"),
        (dict.fromkeys(["train.csv", "train_small.csv"], "audio\na.wav"), "both list a.wav"),
        ({"wav.scp": "a a.wav\na b.wav"}, "line 2: a is listed twice"),
        ({"wav.scp": "a a.wav", "text": "b GO"}, "b is not in wav.scp"),
    ],
)
def test_doubtful_folders_are_refused(make, files, cause):
    with pytest.raises(InputError, match=cause):
        read_corpus(make(files))


def test_check_counts_and_finds_faults(make):
    root = make(
        {
            "train.csv": "audio,speaker,text,start,end\n"
            "a.wav,ann,Go 2!,0,1.5\na.wav,bob,go zorp,1.5,9\ngone.wav,,,,",
            "test.csv": "audio,speaker,text\nbad.wav,bob,GO",
            "bad.wav": "not audio",
        }
    )
    write_wav(root / "a.wav", np.ones(16000, np.int16), 8000)
    report = check_corpus(root, {"go", "two"}.__contains__)
    assert report.hours * 3600 == pytest.approx(2)
    assert (report.utterances, report.speakers) == ({"train": 3, "test": 1}, {"bob": 2, "ann": 1})
    assert (report.word_counts, report.unknown_words) == ({"go": 3, "two": 1, "zorp": 1}, {"zorp": 1})
    assert (report.missing_files, report.untranscribed) == ([root / "gone.wav"], 1)
    assert {Path(message.split(": ")[0]).name for message in report.unreadable} == {"a.wav", "bad.wav"}
    assert report.speakers_in_training_and_test == ["bob"]
    assert not report.ok


def test_the_demo_corpus_is_sound_and_small():
    demo = Path(edge_asr.__file__).parent / "data/demo"
    report = check_corpus(demo, lambda word: word not in ("on", "off"))
    assert report.ok
    assert report.utterances == {"train": 540, "test": 120}
    assert sum(path.stat().st_size for path in demo.iterdir()) < 2_000_000
    for utterance in read_corpus(demo, "all")[::30]:  # the times put speech between two pauses
        pcm = utterance.read(16000).astype(float)
        assert pcm.std() > 10 * max(pcm[:1600].std(), pcm[-1600:].std())


def test_a_kaldi_segment_may_name_its_channel(make):
    segments = "a r 0 1 0\nb r 0 1 1\nc r 0 1 B\nd r 0 1 -1\ne side 0 1 0\n"
    scp = "r r.wav\nside sph2pipe -f wav -c 2 r.sph |\n"
    root = make({"wav.scp": scp, "segments": segments, "spk2utt": "ann a b\nbob c d e\n"})
    assert [(u.speaker, u.channel) for u in read_corpus(root)] == [
        *[("ann", 1), ("ann", 2), ("bob", 2), ("bob", None), ("bob", 2)]
    ]
    with pytest.raises(InputError, match="line 1: is not a segment"):
        read_corpus(make({"segments": "a r 0 1 left"}))


@pytest.mark.parametrize(
    ("command", "name", "channel"),
    [
        ("cat a.wav |", "a.wav", None),
        ("flac --decode --stdout  a.flac -s|", "a.flac", None),
        ("/usr/bin/sox 'my a.mp3' -t wav -r 16k -b 16 -e signed - |", "my a.mp3", None),
        ("sox -t wav a.wav -c 1 -t wav - remix 2 |", "a.wav", 2),
        ("ffmpeg -v 8 -i a.m4a -f wav -acodec pcm_s16le -ar 16000 -ac 1 - |", "a.m4a", None),
    ],
)
def test_a_kaldi_command_that_only_decodes_is_read_as_its_file(make, command, name, channel):
    (utterance,) = read_corpus(make({"wav.scp": f"u {command}"}))
    assert (utterance.name, utterance.channel) == (name, channel)


@pytest.mark.parametrize(
    "command",
    ["sox a.wav -t wav - speed 0.9 |", "sox -r 8000 a.wav -t wav - |", "ffmpeg -ss 3 -i a.mp3 -f wav - |"],
)
def test_a_kaldi_command_that_changes_the_sound_is_refused(make, command):
    with pytest.raises(InputError, match="is a command"):
        read_corpus(make({"wav.scp": f"u {command}"}))
