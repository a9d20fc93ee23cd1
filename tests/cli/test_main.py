"""The command as a whole, and what shows only in a process of its own."""

import os
import pty
import select
import signal
import subprocess
import sys

import pytest

import lotka
from lotka.cli.commands import COMMANDS

LOTKA = [sys.executable, "-m", "lotka"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def test_version_help_and_a_misspelt_command(command):
    assert command("--version") == (0, f"lotka {lotka.__version__}\n", "")
    assert all(name in command("").out for name in COMMANDS)
    assert command("simulat sir") == (
        2,
        "",
        "error: unknown command 'simulat'. Did you mean 'simulate'?\n",
    )


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_and_json(command, name):
    status, out, _ = command(f"{name} --help")
    assert status == 0
    assert "--json" in out


def test_a_plain_simulation_imports_nothing_heavy():
    code = (
        "import sys, lotka.cli.main as cli\n"
        "assert cli.main(['simulate', 'sir']) == 0\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], check=True, text=True, **PIPES)
    heavy = {"rich", "matplotlib", "libsbml", "scipy", "sympy", "numba", "pandas", "xarray"}
    others = {f"lotka.cli.commands.{name}" for name in COMMANDS if name != "simulate"}
    assert not (heavy | others | {"lotka.plots"}) & set(done.stderr.split())


def test_a_reader_that_leaves_is_no_error():
    with subprocess.Popen([*LOTKA, "simulate", "sir", "--points", "1e5"], **PIPES) as process:
        assert process.stdout.readline() == b"time,S,I,R\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*LOTKA, "examples"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 3
    assert done.stderr == "error: cannot write the output: no space left on device.\n"


@pytest.fixture
def terminal():
    """The end of a terminal that a process writes to, and the end that shows it."""
    screen, device = pty.openpty()
    yield device, screen
    os.close(device)
    os.close(screen)


def test_a_terminal_without_unicode(terminal):
    device, screen = terminal
    subprocess.run(
        [*LOTKA, "simulate", "-", "--until", "1"],
        input="var β = 1\nβ' = -β".encode(),
        stdout=device,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert b"\\u03b2" in os.read(screen, 10_000)


def test_long_work_shows_a_bar_and_stops_on_ctrl_c(terminal, tmp_path):
    device, screen = terminal
    line = "simulate vilar --method ssa --runs 100000 --workers 1 -o out.csv"
    with subprocess.Popen(
        [*LOTKA, *line.split()],
        stderr=device,
        cwd=tmp_path,
        env={**os.environ, "TERM": "xterm"},
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            shown = b""
            while b"Simulating" not in shown:
                assert select.select([screen], [], [], 60)[0], shown
                shown += os.read(screen, 10_000)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())
