import errno
import os
import stat
import subprocess
import sys

import pytest

from lotka import ComputationError, InputError
from lotka.files import check_writable, whole_file


def write(path, data=b"new", failure=None):
    with whole_file(path) as file:
        file.write(data)
        if failure is not None:
            raise failure


def test_the_file_appears_only_when_it_is_complete(tmp_path):
    path = tmp_path / "with space.csv"
    with whole_file(path) as file:
        file.write(b"abc")
        file.flush()
        assert not path.exists()
    assert path.read_bytes() == b"abc"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left on device"), ComputationError),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised):
    path = tmp_path / "out.csv"
    path.write_bytes(b"old")
    with pytest.raises(raised):
        write(path, failure=failure)
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_new_file_has_the_usual_permissions_and_an_old_one_keeps_its_own(tmp_path):
    usual, path = tmp_path / "usual", tmp_path / "out"
    usual.touch()
    write(path)
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o640)
    write(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


def test_a_link_stays_a_link(tmp_path):
    link = tmp_path / "link"
    link.symlink_to("target")
    write(link)
    assert link.is_symlink()
    assert (tmp_path / "target").read_bytes() == b"new"


def test_a_named_pipe_is_written_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe)
        assert reader.read() == b"new"
    assert pipe.is_fifo()


def test_dev_stdout_appends_to_the_file_that_the_shell_opened(tmp_path):
    log = tmp_path / "log"
    log.write_bytes(b"old ")
    code = "import lotka.files\nwith lotka.files.whole_file('/dev/stdout') as f: f.write(b'new')"
    with log.open("ab") as output:
        subprocess.run([sys.executable, "-c", code], stdout=output, check=True)
    assert log.read_bytes() == b"old new"


@pytest.mark.parametrize("attempt", [check_writable, write])
@pytest.mark.parametrize(
    ("name", "words"),
    [("missing/out.csv", "there is no folder"), (".", "is a folder"), ("x" * 300, "too long")],
)
def test_a_bad_path_is_explained(tmp_path, attempt, name, words):
    with pytest.raises(InputError, match=words):
        attempt(tmp_path / name)


def test_checking_leaves_no_trace(tmp_path):
    check_writable(tmp_path / "out.csv")
    assert not list(tmp_path.iterdir())
