"""Children end with the program that started them."""

import os
import signal
import subprocess
import sys

import pytest

from designer._processes import run, running

# The grandchild inherits the output, so the output ends only when the whole family has.
FAMILY = ["sh", "-c", "sleep 600 & echo started; wait"]


def test_the_status_and_both_streams_come_back(tmp_path):
    script = "echo $WORD; pwd >&2; exit 3"
    done = run(["sh", "-c", script], tmp_path, environment=os.environ | {"WORD": "hello"})
    assert (done.returncode, done.stdout.split()) == (3, ["hello", str(tmp_path.resolve())])


def test_the_time_limit_ends_the_wait():
    with pytest.raises(subprocess.TimeoutExpired):
        run(FAMILY, time_limit_s=0.1)


def test_grandchildren_end_with_the_block():
    reader, writer = os.pipe()
    with open(reader) as output:
        with running(FAMILY, stdout=writer):
            os.close(writer)
            assert output.readline() == "started\n"
        assert output.read() == ""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_grandchildren_end_with_the_program(number):
    script = f"from designer._processes import running\nwith running({FAMILY}) as c: c.wait()"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"started\n"
        parent.send_signal(number)
        assert parent.communicate(timeout=60)[0] == b""


def test_sigterm_lets_the_caller_clear_up(tmp_path):
    script = (
        "import tempfile\nfrom designer._processes import running\n"
        f"with tempfile.TemporaryDirectory(dir={str(tmp_path)!r}), running({FAMILY}) as c: c.wait()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"started\n"
        parent.terminate()
    assert (parent.returncode, os.listdir(tmp_path)) == (143, [])
