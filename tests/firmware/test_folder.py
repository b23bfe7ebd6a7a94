"""An export loses nobody's file, and is never half old and half new."""

import errno
import json
import os
import signal
import sys
import tarfile
from itertools import count

import onnx
import pytest

from edge_asr.errors import InputError
from edge_asr_export import transaction, write_export
from edge_asr_export.manifest import MANIFEST, write_folder
from firmware.rig import HERE, small_image

OLD = {"model.bin": b"old", "main.c": b"example", "runtime/old.c": b"old", "gone/a.csv": b"1", "same": b"="}
NEW = {"model.bin": b"new", "main.c": b"example 2", "runtime/new.c": b"new", "more/b.csv": b"2", "same": b"="}
MINE = {"build/app.o": b"mine", "runtime/notes.txt": b"mine too"}


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def used_export(folder):
    write_folder(folder, OLD)
    return fill(folder, MINE)


@pytest.fixture(params=["exchanging", "in sight"])
def exchanging(request, monkeypatch):
    if request.param == "in sight":
        monkeypatch.setattr(transaction, "_exchange", lambda *_: False)
    return request.param == "exchanging" and sys.platform == "linux"


@pytest.fixture
def released(tmp_path):
    """What release 0.1 exported from tests/version_1/model.bin, less the larger golden files."""
    with tarfile.open(HERE / "first_release_export.tar.xz") as archive:
        archive.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"


def test_only_the_old_exports_files_go_and_the_folder_stays_itself(tmp_path, exchanging):
    folder = used_export(tmp_path / "out")
    (folder / "model.bin").chmod(0o600)
    (tmp_path / "link").symlink_to(folder)
    before = [
        (path.stat().st_ino, path.stat().st_mode) for path in (folder, folder / "build", folder / "same")
    ]
    write_folder(tmp_path / "link", NEW)
    assert contents(folder) == NEW | MINE and not (folder / "gone").exists()
    assert before == [
        (p.stat().st_ino, p.stat().st_mode) for p in (folder, folder / "build", folder / "same")
    ]
    assert (folder / "model.bin").stat().st_mode & 0o777 == 0o600
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "out"]


@pytest.mark.parametrize("name", ["main.c", "README.md", "CMakeLists.txt", "model.bin", "runtime"])
@pytest.mark.parametrize("with_image", [False, True])
def test_another_project_is_left_alone(tmp_path, name, with_image):
    mine = {"model.bin": bytes(small_image()) if with_image else b"weights"} | {name: b"mine"}
    with pytest.raises(InputError, match=r"no export wrote it|in the way"):
        write_export(small_image("telephone"), fill(tmp_path, mine))
    assert contents(tmp_path) == mine


def test_an_edited_example_is_kept_every_time(tmp_path, caplog):
    folder = fill(used_export(tmp_path / "out"), {"main.c": b"edited"})
    for _ in range(2):
        assert folder / "main.c" not in write_folder(folder, NEW, editable=["main.c"])
        assert contents(folder) == NEW | MINE | {"main.c": b"edited"}
    assert caplog.text.count("main.c has been edited") == 2


@pytest.mark.parametrize("name", ["model.bin", "runtime/old.c"])
@pytest.mark.parametrize("change", ["edit", "link", "protect"])
def test_any_other_changed_file_stops_the_export(tmp_path, name, change):
    folder = used_export(tmp_path / "out")
    if change == "edit":
        (folder / name).write_text("edited")
    elif change == "link":
        (folder / name).symlink_to((folder / name).rename(tmp_path / "elsewhere"))
    else:
        (folder / name).chmod(0o444)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name}: (has been changed|is read-only)"):
        write_folder(folder, NEW, editable=["main.c"])
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "record",
    ["", "[]", '{"version": 2, "files": {}}', json.dumps({"version": 1, "files": {"../x": "0" * 64}})],
)
def test_a_record_that_cannot_be_trusted_stops_the_export(tmp_path, record):
    (used_export(tmp_path) / MANIFEST).write_text(record)
    with pytest.raises(InputError, match=r"damaged|newer release"):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == OLD | MINE


def interrupted(folder, moment, interrupt):
    """Export in a child, which calls `interrupt` ahead of that file operation. Returns whether it got so far."""
    if not (child := os.fork()):
        events, status = count(), 1

        def hook(event, _):
            if event.startswith(("open", "os.", "ctypes.dlopen")) and next(events) == moment:
                interrupt()

        try:
            sys.addaudithook(hook)
            write_folder(folder, NEW)
            status = int(next(events) > moment)
        finally:
            os._exit(status)
    return os.waitpid(child, 0)[1] != 0


def fill_the_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("fault", ["kill", "terminate", "full disk"])
def test_a_fault_at_any_moment_leaves_the_old_export_or_the_new(tmp_path, monkeypatch, exchanging, fault):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    number = signal.SIGKILL if fault == "kill" else signal.SIGTERM
    interrupt, seen = fill_the_disk if fault == "full disk" else lambda: signal.raise_signal(number), []
    for moment in count(0, 2 if fault == "kill" else 5):
        folder = used_export(tmp_path / str(moment) / "out")
        if not interrupted(folder, moment, interrupt):
            break
        seen.append(found := contents(folder))
        if exchanging or fault != "kill":
            assert found in (OLD | MINE, NEW | MINE)
        else:
            assert any(MINE.items() <= found.items() <= (own | MINE).items() for own in (OLD, NEW))
        assert fault != "terminate" or list(folder.parent.iterdir()) == [folder]
        write_folder(folder, NEW)
        assert contents(folder) == NEW | MINE and list(folder.parent.iterdir()) == [folder]
    assert OLD | MINE in seen and NEW | MINE in seen


def test_the_first_releases_export_is_replaced_whole(released, tmp_path):
    (released / "model.bin").write_bytes(bytes(small_image("level")))  # as if it had been killed
    write_export(small_image(), fill(released, MINE | {"main.c": b"edited"}))
    write_export(small_image(), tmp_path / "fresh")
    assert contents(released) == contents(tmp_path / "fresh") | MINE | {"main.c": b"edited"}


@pytest.mark.parametrize("name", ["runtime/ear.c", "model.h", "model.c", "golden/cues.csv", "acoustic.onnx"])
def test_changes_to_the_first_releases_files_are_seen(released, name):
    if name.endswith(".onnx"):
        model = onnx.load(released / name)
        model.graph.node.append(onnx.helper.make_node("Softmax", ["scores"], ["mine"]))
        onnx.save(model, released / name)
    else:
        (released / name).write_bytes((released / name).read_bytes().replace(b"8", b"9", 1))
    before = contents(released)
    with pytest.raises(InputError, match=f"{name}: "):
        write_export(small_image(), released)
    assert contents(released) == before
