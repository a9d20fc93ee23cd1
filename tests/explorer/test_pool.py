"""Cancelling, runaway models, and the end of the processes."""

import asyncio
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from lotka.cli.main import main
from lotka.explorer.pool import Limits, Pool
from tests.explorer.launching import exploring

pytestmark = pytest.mark.xdist_group("explorer")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and limits on memory")

QUICK = {"job": "view", "tab": "time", "example": "outbreak", "options": {"runs": 0}}
ENDLESS = {**QUICK, "text": "var X = 1000\nX -> 2 X @ 1\nuntil 100", "options": {"runs": 1}}
HUGE = {**QUICK, "options": {"runs": 10**6}}


def message(reply):
    return json.loads(reply)["error"]["message"]


def workers_of(explorer):
    pid = explorer.process.pid
    return set(Path(f"/proc/{pid}/task/{pid}/children").read_text().split())


def state_of(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return "Z"


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_a_newer_request_cancels_an_older_one(explorer):
    older = explorer.send("POST", "jobs/test", json.dumps(ENDLESS))
    explorer.fetch("GET", "start")  # by now the server has the older one
    assert "figure" in explorer.ask(**QUICK)
    assert json.load(older.getresponse()) == {"cancelled": True}
    older.close()


def test_requests_whose_pages_have_gone_free_their_workers(explorer):
    gone = [explorer.send("POST", f"jobs/page{k}", json.dumps(ENDLESS)) for k in range(2)]
    explorer.fetch("GET", "start")
    for connection in gone:
        connection.close()
    assert "figure" in explorer.ask(**QUICK)


@on_linux
def test_runaway_work_costs_at_most_a_worker():
    async def story(pool):
        def submit(request):
            return pool.submit("page", json.dumps(request).encode())

        assert b"figure" in await submit(QUICK)
        first = list(pool.workers)
        assert "too much memory" in json.loads(await submit(HUGE))["notices"][0]

        pool.limits = pool.limits._replace(seconds=0.3, grace=30)
        assert "stopped after 0.3 seconds" in message(await submit(ENDLESS))
        await pool.settled()
        assert pool.workers == first  # it heard, through `progress`

        pool.limits = pool.limits._replace(grace=0.1)
        for worker in first:
            worker.process.send_signal(signal.SIGSTOP)  # as deaf as in a long piece of algebra
        assert "stopped after" in message(await submit(QUICK))
        await pool.settled()
        (killed,) = set(first) - set(pool.workers)
        assert killed.process.returncode == -signal.SIGKILL

        pool.limits = Limits()
        (spare,) = set(first) - {killed}
        reply = submit(ENDLESS)
        spare.process.send_signal(signal.SIGCONT)
        spare.process.send_signal(signal.SIGSEGV)
        assert "crashed" in message(await reply)
        assert b"figure" in await submit(QUICK)

    async def run():
        async with Pool(None, Limits()) as pool:
            await story(pool)
        assert all(worker.process.returncode is not None for worker in pool.workers)

    asyncio.run(run())


@on_linux
@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGINT, 0), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_no_process_outlives_the_command(ending, status):
    no_screen = {k: v for k, v in os.environ.items() if k != "BROWSER" and "DISPLAY" not in k}
    with exploring(env=no_screen, stderr=subprocess.PIPE) as explorer:
        assert explorer.process.stderr.readline().startswith("note: no browser")
        busy = explorer.send("POST", "jobs/test", json.dumps(ENDLESS))
        assert json.loads(explorer.fetch("GET", "start").content)["opened"] is None
        workers = workers_of(explorer)
        explorer.process.send_signal(ending)
        assert explorer.process.wait(30) == status
        assert len(workers) == 2
        assert eventually(lambda: all(state_of(pid) == "Z" for pid in workers))
        assert explorer.process.stderr.read() == ""
        busy.close()


def test_mistakes_on_the_command_line(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for words, complaint in [
            (["sir", "--port", str(taken.getsockname()[1])], "it is in use"),
            (["--port", "70000"], "from 1 to 65535"),
            (["sirr"], "Did you mean 'sir'?"),
            (["sir", "--set", "gama=1"], "Did you mean 'gamma'?"),
            (["--set", "a=1"], "need a model"),
        ]:
            assert main(["explore", "--no-browser", *words]) == 2
            assert complaint in capsys.readouterr().err
