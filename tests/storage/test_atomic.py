import errno
import os
import stat

import pytest

from pl_vdsp._storage import atomic_write, check_writable, write_text


def test_an_interrupted_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    def interrupted():
        with atomic_write(tmp_path / "file") as file:
            file.write(b"new")
            raise KeyboardInterrupt

    write_text(tmp_path / "file", "old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "old"}


def test_a_full_disk_is_named_and_the_old_file_is_kept(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write_text(tmp_path / "file", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left") as error:
        write_text(tmp_path / "file", "new")
    assert (error.value.errno, error.value.filename) == (errno.ENOSPC, str(tmp_path / "file"))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "old"}


def test_links_and_permissions_survive(tmp_path):
    (tmp_path / "file").touch(mode=0o600)
    (tmp_path / "link").symlink_to("file")
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").read_text() == "new"
    assert stat.S_IMODE((tmp_path / "file").stat().st_mode) == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_text(tmp_path / "pipe", "text")
        assert reader.read() == b"text"
    assert (tmp_path / "pipe").is_fifo()


def test_check_writable_names_the_path_and_leaves_nothing(tmp_path):
    check_writable(tmp_path / "file")
    with pytest.raises(FileNotFoundError, match=r"Cannot write.*missing/file"):
        check_writable(tmp_path / "missing" / "file")
    with pytest.raises(IsADirectoryError):
        check_writable(tmp_path)
    assert not list(tmp_path.iterdir())
