import os
import stat

import pytest

from edge_asr.errors import InputError
from edge_asr.io.atomic import check_writable, write_atomically
from edge_asr.io.protection import inputs_protected
from edge_asr.io.text import read_text


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_text("old")
    return tmp_path / "old"


def test_a_link_stays_a_link(old, tmp_path):
    for name, target in (("link", old), ("dangling", tmp_path / "below" / "new")):
        (tmp_path / name).symlink_to(target)
        write_atomically(tmp_path / name, "new")
        assert (tmp_path / name).is_symlink()
        assert target.read_text() == "new"
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="Remove the link"):
        write_atomically(tmp_path / "loop", "new")


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        check_writable(pipe)
        write_atomically(pipe, "new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_permissions_are_kept(old, mode):
    old.chmod(mode)
    write_atomically(old, "new")
    assert (old.read_text(), stat.S_IMODE(old.stat().st_mode)) == ("new", mode)


def test_a_read_only_file_is_refused(old):
    old.chmod(0o444)
    for attempt in (check_writable, lambda path: write_atomically(path, "new")):
        with pytest.raises(InputError, match="is read-only"):
            attempt(old)
    assert old.read_text() == "old"


def test_a_full_disk_leaves_the_old_file_alone(old, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(old, "new")
    assert {path.name: path.read_text() for path in old.parent.iterdir()} == {"old": "old"}


def test_the_longest_name_can_be_written(tmp_path):
    write_atomically(path := tmp_path / ("n" * 255), "new")
    assert path.read_text() == "new"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_protected_under_any_name_and_in_either_order(old, link):
    link(old, alias := old.with_name("alias"))
    with inputs_protected():
        read_text(old)
        with pytest.raises(InputError, match="alias: is the same file as the input"):
            write_atomically(alias, "new")
    with inputs_protected():
        check_writable(alias)
        with pytest.raises(InputError, match="alias: is the same file as the input"):
            read_text(old)
    assert read_text(old) == "old"
    write_atomically(old, "a program may")
