"""The whole process `lotka simulate sir > file`, against a script for libRoadRunner."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import Row, race, require

PEER = """
import antimony, roadrunner
antimony.loadAntimonyString(
    "S + I -> 2 I; beta*S*I; I -> R; g*I; S = 0.99; I = 0.01; R = 0; beta = 3; g = 1"
)
rows = roadrunner.RoadRunner(antimony.getSBMLString()).simulate(0, 20, 101)
print("time,S,I,R", *(",".join(map(repr, row)) for row in rows.tolist()), sep="\\n")
"""


def rows() -> Iterator[Row]:
    commands = {
        "ours": [str(Path(sys.executable).with_name("lotka")), "simulate", "sir"],
        "theirs": [sys.executable, "-c", PEER],
    }
    # An installed package has its bytecode.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    with TemporaryDirectory() as folder:

        def run(name: str) -> None:
            with Path(folder, name).open("w") as file:
                subprocess.run(commands[name], stdout=file, env=environment, check=True)

        best = race({name: partial(run, name) for name in commands}, 12)
        ours, theirs = (np.loadtxt(Path(folder, n), delimiter=",", skiprows=1) for n in commands)
    gap = np.abs(ours - theirs).max()
    require(gap < 1e-4, f"the curves differ by {gap:.1g}")
    task, peer = "`lotka simulate sir > file`", "antimony and libRoadRunner"
    yield Row(task, peer, best["ours"], best["theirs"], 1 / 2.5, f"curves within {gap:.0e}")
