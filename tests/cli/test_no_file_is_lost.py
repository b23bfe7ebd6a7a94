import shutil

import pytest

from edge_asr import save_model
from edge_asr.io.stream import stream_audio
from firmware_sim import Device


@pytest.fixture
def folder(tmp_path, monkeypatch, clips, phones):
    shutil.copytree(clips, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    save_model(phones, "m")
    for name, text in {
        "main.jsgf": "grammar main; import <part.*>; public <a> = <b>;",
        "part.jsgf": "grammar part; public <b> = go;",
        "own.dict": "go G OW",
        "recipe.toml": "seed = 1",
        "a.classes": "city rome",
        "0-0.txt": "go",
        "kaldi/wav.scp": "a ../0-0.wav",
        "kaldi/text": "a go",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "noise").mkdir()
    shutil.copy("0-0.wav", "noise/n.wav")
    (tmp_path / "link").symlink_to("two.tsv")
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "train two.tsv -o two.tsv",
        "train two.tsv -o link",
        "train two.tsv -o noise/../1-2.wav",
        "train kaldi -o kaldi/text",
        "train two.tsv --recipe recipe.toml -o recipe.toml",
        "train two.tsv --lexicon own.dict -o own.dict",
        "train two.tsv --noise noise -o noise/n.wav",
        "train two.tsv --from m -o m",
        "adapt m two.tsv -o two.tsv",
        "adapt m two.tsv -o m",
        "enroll m Ann 0-0.wav 0-1.wav 0-2.wav -o 0-2.wav",
        "inspect m 0-0.wav --grammar commands.txt -o commands.txt",
        "inspect m 0-0.wav --grammar main.jsgf -o part.jsgf",
        "inspect m 0-0.wav -o m",
        "evaluate m two.tsv --grammar commands.txt --results commands.txt",
        "evaluate m two.tsv --results 1-3.wav",
        "evaluate m two.tsv --grammar commands.txt --noise noise --snr 5 --report noise/n.wav",
        "evaluate m link --junit two.tsv",
        "transcribe m 0-0.wav --ctm 0-0.wav",
        "transcribe m 0-0.wav --grammar 0-0.txt --labels .",
        "transcribe m --manifest second.tsv --save-model 1-0.wav",
        "lm two.tsv -o link",
        "lm two.tsv -o a.arpa --classes a.classes",
    ],
)
def test_an_output_that_names_an_input_is_refused(cli, folder, command):
    before = contents(folder)
    run = cli(*command.split())
    assert (run.code, "would be written over" in run.err) == (2, True), run.err
    assert contents(folder) == before


def test_training_spares_a_users_own_work_folder(cli, folder, phones, monkeypatch):
    def train(*_, work, **__):
        work.mkdir(parents=True)
        (work / "features").write_text("scratch")
        return phones

    monkeypatch.setattr("edge_asr.train", train, raising=False)
    (folder / "a.work").mkdir()
    (folder / "a.work" / "notes").write_text("mine")
    assert [cli("train", "two.tsv", "-o", name).code for name in "ab"] == [0, 0]
    assert [path.name for path in folder.glob("*.work/*")] == ["notes"]
    assert not (folder / "b.work").exists()


def test_a_read_only_profile_is_used_and_left_as_it_is(cli, folder):
    command = ("recognize", "m", "0-0.wav", "--grammar", "commands.txt", "--profile", "p", "--no-reject")
    assert cli(*command).code == 0
    (folder / "p").chmod(0o444)
    before = contents(folder)
    assert len(cli(*command).rows) == 1
    assert contents(folder) == before


def test_listening_goes_on_when_the_profile_cannot_be_saved(cli, folder, caplog):
    command = ("listen", "m", "0-0.wav", "--grammar", "commands.txt", "--no-reject")
    run = cli(*command, "--profile", "two.tsv/p")
    assert (run.code, run.rows) == (0, cli(*command).rows) and run.rows[0]["accepted"]
    assert ["two.tsv/p: cannot write" in message for message in caplog.messages] == [True]


def test_the_microphone_opens_after_a_warm_up_that_leaves_no_trace(cli, folder, monkeypatch):
    listen, fed = Device.listen, []

    def microphone(rate):
        assert fed
        return stream_audio(folder / "0-0.wav", rate)

    command = ("listen", "m", "--grammar", "commands.txt", "--no-reject")
    expected = cli(*command, "0-0.wav").rows
    monkeypatch.setattr(Device, "listen", lambda self, pcm: fed.append(pcm) or listen(self, pcm))
    monkeypatch.setattr("edge_asr.io.stream.stream_microphone", microphone)
    assert cli(*command, "--mic").rows == [row | {"audio": "microphone"} for row in expected] != []


def test_the_demo_spares_a_users_own_folder(cli, folder):
    before, run = contents(folder), cli("demo", ".")
    assert (run.code, "would write over" in run.err, contents(folder)) == (2, True, before)
