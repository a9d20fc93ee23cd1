"""An epidemic on a network against EoN, Life against NumPy, and the memory of a million nodes."""

import subprocess
import sys
from collections.abc import Iterator

import EoN
import networkx
import numpy as np

import lotka
from benchmarks.measuring import Row, one_core, race, require

NODES, DEGREE, INFECTED, BETA = 100_000, 6, 500, 0.6
SIDE, STEPS = 1000, 200
MILLION_NODES = ("grid:1000x1000", "random:1000000")

_MEMORY = """
import sys, lotka
from benchmarks.measuring import peak_megabytes
model = lotka.example("outbreak").with_values(S=999_000, I=1000, beta=0.6)
lotka.simulate(model, on=sys.argv[1], seed=1).snapshots()
print(peak_megabytes())
"""


def _megabytes(on: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _MEMORY, on]))


def _epidemic() -> Iterator[Row]:
    graph = networkx.fast_gnp_random_graph(NODES, DEGREE / (NODES - 1), seed=1)
    matrix = networkx.to_scipy_sparse_array(graph)
    model = lotka.example("outbreak").with_values(S=NODES - INFECTED, I=INFECTED, beta=BETA)

    def ours(on: object) -> float:
        return lotka.simulate(model, 100, on=on, seed=1)["R"][-1] / NODES

    def theirs() -> float:
        return EoN.fast_SIR(graph, BETA, 1.0, rho=INFECTED / NODES)[3][-1] / NODES

    sizes = ours(matrix), theirs()
    require(abs(sizes[0] - sizes[1]) < 0.015, f"the final sizes are {sizes}")
    best = race({"matrix": lambda: ours(matrix), "graph": lambda: ours(graph), "EoN": theirs}, 3)
    check = "final sizes {:.3f} and {:.3f}".format(*sizes)
    if sys.platform == "linux":
        peaks = " and ".join(f"{_megabytes(on):.0f} MB on {on}" for on in MILLION_NODES)
        check += f"; with 101 snapshots a process peaks at {peaks}"
    task, peer = "SIR on 100,000 nodes", "EoN's fast_SIR"
    yield Row(f"{task}, from a sparse matrix", peer, best["matrix"], best["EoN"], 20, check)
    yield Row(f"{task}, converting a NetworkX graph", peer, best["graph"], best["EoN"], 0)


def numpy_life(start: np.ndarray, steps: int) -> np.ndarray:
    """In bytes, with shifted sums over one flat array, and nothing allocated in the loop."""
    padded = np.pad(start.astype(np.uint8), 1)
    width, flat = padded.shape[1], padded.ravel()
    middle = flat[width:-width]
    alive = middle[1:-1]
    pairs, triples, total = map(np.empty_like, (middle, middle, alive))
    for _ in range(steps):
        padded[0], padded[-1] = padded[-2], padded[1]
        padded[:, 0], padded[:, -1] = padded[:, -2], padded[:, 1]
        np.add(flat[: -2 * width], flat[2 * width :], out=pairs)
        np.add(pairs, middle, out=triples)
        np.add(triples[:-2], triples[2:], out=total)
        total += pairs[1:-1]
        total |= alive  # now 3 for three neighbours, or for two and itself
        np.equal(total, 3, out=alive.view(bool))
    return padded[1:-1, 1:-1]


def _life() -> Iterator[Row]:
    model, start = lotka.example("life"), np.random.default_rng(1).random((SIDE, SIDE)) < 0.3

    def ours() -> lotka.Result:
        return lotka.simulate(model, STEPS, 2, on=f"grid:{SIDE}x{SIDE}", initial=start)

    final = ours().snapshots(times=STEPS)
    require(np.array_equal(final, numpy_life(start, STEPS)), "the cells of Life differ")
    best = race({"ours": ours, "NumPy": lambda: numpy_life(start, STEPS)})
    task = f"Life on {SIDE} x {SIDE}, {STEPS} steps"
    yield Row(task, "NumPy, in bytes", best["ours"], best["NumPy"], 5, "every cell agrees")


def rows() -> Iterator[Row]:
    with one_core():
        yield from _epidemic()
        yield from _life()
