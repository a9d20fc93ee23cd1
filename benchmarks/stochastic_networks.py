"""Exact stochastic runs of the five networks: the time of a firing, once loaded."""

import subprocess
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import lotka
from benchmarks import stochastic_peers as peers
from benchmarks.measuring import Row, one_core, race, require, seconds
from lotka.simulation.methods import METHODS
from tests.suites.cases import absence, unpacked_files

#: Each gives a few hundred thousand firings, which the peers can finish.
END_TIMES = {"multistate": 300, "multisite2": 15, "egfr_net": 2, "BCR": 0.05, "fceri_gamma2": 30}
#: Seconds for a peer to load a network and run it once. One that fails, or is this many times
#: slower than the best peer, is not tried on the larger networks.
PATIENCE, OUTCLASSED = 45, 10
PEERS = {
    "rebop, dense": lambda path, until: peers.rebop_run(lotka.load(path), until, False),
    "rebop, sparse": lambda path, until: peers.rebop_run(lotka.load(path), until, True),
    "bngsim": lambda path, until: peers.bngsim_run(path, until, False),
    "bngsim, compiled": lambda path, until: peers.bngsim_run(path, until, True),
    "COPASI, direct": lambda path, until: peers.copasi_run(lotka.load(path), until, "directMethod"),
    "COPASI, next reaction": lambda path, until: peers.copasi_run(
        lotka.load(path), until, "stochastic"
    ),
    "libRoadRunner": lambda path, until: peers.roadrunner_run(lotka.load(path), until),
}
_RUNS = 32


def _run_peer(name: str, path: str, out: str) -> None:
    """What a child process does."""
    run = PEERS[name](Path(path), END_TIMES[Path(path).parent.name])
    finals, times = [], []
    while len(times) < 5 and sum(times) < 1:
        times.append(seconds(lambda: finals.append(run(len(times) + 1))))
    np.savez(out, took=min(times), final=finals[0])


def _fastest_peer(path: Path, finals: np.ndarray, contenders: list[str]) -> tuple[str, float]:
    mean, spread = finals.mean(axis=0), np.maximum(finals.std(axis=0), 1)
    times = {}
    for name in contenders:
        with TemporaryDirectory() as folder:
            command = [sys.executable, "-m", __spec__.name, name, str(path), f"{folder}/out.npz"]
            try:
                subprocess.run(command, check=True, timeout=PATIENCE, capture_output=True)
            except subprocess.SubprocessError as error:
                print(f"  {name} on {path.parent.name}: {type(error).__name__}", file=sys.stderr)
                continue
            found = dict(np.load(f"{folder}/out.npz"))
        gap = float(np.abs((found["final"] - mean) / spread).max())
        print(
            f"  {name} on {path.parent.name}: {found['took']:.3g} s, {gap:.1f} sd", file=sys.stderr
        )
        require(gap < 8, f"{name} ends {gap:.0f} standard deviations off on {path.parent.name}")
        times[name] = float(found["took"])
    contenders[:] = [name for name in times if times[name] < OUTCLASSED * min(times.values())]
    return min(times.items(), key=lambda pair: pair[1])


def _network(path: Path, able: list[str]) -> Iterator[Row]:
    name, model = f"`{path.parent.name}`", lotka.load(path)
    ours = partial(
        lotka.simulate,
        model,
        END_TIMES[path.parent.name],
        peers.INTERVALS + 1,
        select=model.structure.species,
        seed=1,
        workers=1,
    )
    ensemble = ours(method="ssa", runs=_RUNS)
    firings = ensemble.work["firings"] / _RUNS
    peer, theirs = _fastest_peer(path, np.array([ensemble[key][:, -1] for key in ensemble]).T, able)
    exact = [m.name for m in METHODS.values() if m.kind == "exact"]
    exact = [method for method in exact if method not in (ensemble.method, "rules")]
    # Only the direct method gains by having many runs to make.
    for runs in (1, _RUNS) if len(model.structure.reactions) < 500 else (1,):
        task = f"{name}, {'one run' if runs == 1 else 'ensemble'}"
        contenders = {
            m: partial(ours, method=m, runs=runs)
            for m in exact
            if runs == 1 or m in ("ssa", "direct", "composition-rejection")
        }
        trial = race(contenders, 2)
        best = race(
            {m: work for m, work in contenders.items() if m == "ssa" or trial[m] < 3 * trial["ssa"]}
        )
        own = {method: time / runs / firings for method, time in (trial | best).items()}
        ssa = own.pop("ssa")
        yield Row(task, peer, ssa, theirs / firings, 3, f"by `{ensemble.method}`")
        other = min(own, key=own.__getitem__)
        yield Row(task, f"Lotka, `{other}`", ssa, own[other], 1 / 1.2)


def rows() -> Iterator[Row]:
    if reason := absence("networks"):
        print(f"Skipped: {reason}")
        return
    able = list(PEERS)
    quiet = warnings.catch_warnings(action="ignore")
    with unpacked_files("networks", END_TIMES.__contains__) as folder, one_core(), quiet:
        for name in END_TIMES:
            yield from _network(folder / name / "model.net", able)


if __name__ == "__main__":
    _run_peer(*sys.argv[1:])
