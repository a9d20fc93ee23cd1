"""Large stiff networks against bngsim: load and solve, each in a process of its own."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import Row, one_core, peak_megabytes, require
from tests.suites.cases import absence, unpacked_files

END_TIMES = {"egfr_net": 10, "BCR": 20_000, "fceri_gamma2": 150}
BNGSIM_MODES = {
    "bngsim": {"codegen": False},
    "bngsim, dense": {"codegen": False, "force_dense_linear_solver": True},
    "bngsim, compiled": {"codegen": True},
}
#: As in the paper that the networks come from. Lotka's are tightened until its error is no larger.
RTOL, ATOL = 1e-6, 1e-9
#: Seconds. If bngsim needs longer, the ratio is a lower bound, and early curves are compared.
PATIENCE = 120
_EARLY = 1e-4


def _solve(tool: str, path: str, until: str, tightening: str, out: str) -> None:
    """What a child process does. Importing is not timed."""
    tolerances = {"rtol": RTOL / float(tightening), "atol": ATOL / float(tightening)}
    if tool == "Lotka":
        from lotka import example, load, simulate

        simulate(example("decay"))  # imports the solvers
        began = time.perf_counter()
        result = simulate(load(path), float(until), 101, **tolerances)
        took, curves = time.perf_counter() - began, np.stack([result[k] for k in result], axis=1)
    else:
        import bngsim

        began = time.perf_counter()
        simulator = bngsim.Simulator(bngsim.Model.from_net(path), **BNGSIM_MODES[tool])
        curves = simulator.run((0, float(until)), 101, max_steps=10**6, **tolerances).species
        took = time.perf_counter() - began
    np.savez(out, took=took, curves=curves, megabytes=peak_megabytes())


def _run(
    tool: str, path: Path, tightening: float, patience: float | None = None, share: float = 1
) -> dict:
    with TemporaryDirectory() as folder:
        out, until = os.path.join(folder, "out.npz"), share * END_TIMES[path.parent.name]
        arguments = map(str, (tool, path, until, tightening, out))
        command = [sys.executable, "-m", __spec__.name, *arguments]
        subprocess.run(command, check=True, timeout=patience)
        return dict(np.load(out))


def _error(curves: np.ndarray, reference: np.ndarray) -> float:
    return float((np.abs(curves - reference) / (1e3 * ATOL + np.abs(reference).max(axis=0))).max())


def _unfinished(path: Path, reference: np.ndarray) -> Row:
    early = [_run(tool, path, 1, share=_EARLY)["curves"] for tool in ("Lotka", "bngsim")]
    require((gap := _error(*early)) < 0.05, f"{path.parent.name}: bngsim is off by {gap:.1g}")
    own = _run("Lotka", path, 3)
    remark = f"error {_error(own['curves'], reference):.0e}; {own['megabytes']:.0f} MB"
    return Row(
        f"`{path.parent.name}`", "bngsim, unfinished", float(own["took"]), PATIENCE, 2, remark
    )


def _row(path: Path) -> Row:
    reference = _run("Lotka", path, 300)["curves"]
    peer, theirs = "", {"took": PATIENCE}
    for mode in BNGSIM_MODES:
        with suppress(subprocess.TimeoutExpired):
            if (tried := _run(mode, path, 1, float(theirs["took"]) + 2))["took"] < theirs["took"]:
                peer, theirs = mode, tried
    if not peer:
        return _unfinished(path, reference)
    allowed = _error(theirs["curves"], reference)
    require(allowed < 0.05, f"{path.parent.name}: bngsim is off by {allowed:.1g}")
    for tightening in (1, 3, 10, 30):
        own = _run("Lotka", path, tightening)
        if (error := _error(own["curves"], reference)) <= allowed:
            break
    remark = f"errors {error:.0e} and {allowed:.0e}; {own['megabytes']:.0f} MB"
    return Row(f"`{path.parent.name}`", peer, float(own["took"]), float(theirs["took"]), 2, remark)


def rows() -> Iterator[Row]:
    if reason := absence("networks"):
        print(f"Skipped: {reason}")
        return
    with unpacked_files("networks", END_TIMES.__contains__) as folder, one_core():
        for name in END_TIMES:
            yield _row(folder / name / "model.net")


if __name__ == "__main__":
    _solve(*sys.argv[1:])
