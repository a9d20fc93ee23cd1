import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import lotka
from lotka import InputError, MarkovChain
from lotka.checking.chains import equations

CYCLE = np.roll(np.eye(3), 1, axis=1)


def ruin(n, p):
    matrix = np.diag(np.full(n, p), 1) + np.diag(np.full(n, 1 - p), -1)
    matrix[[0, n]] = np.eye(n + 1)[[0, n]]
    return MarkovChain(matrix)


def random_weights(n, seed):
    generator = np.random.default_rng(seed)
    rows = np.tile(np.arange(n), 4)
    columns = np.concatenate([np.roll(np.arange(n), 1), generator.integers(n, size=3 * n)])
    weights = sparse.csr_array((generator.random(4 * n) + 0.1, (rows, columns)), shape=(n, n))
    return weights + weights.T


def walk_on(weights):
    """A reversible chain, whose stationary distribution is in proportion to the degrees."""
    degrees = weights.sum(axis=1)
    return MarkovChain(sparse.diags_array(1 / degrees) @ weights), degrees / degrees.sum()


def test_the_forest():
    forest = pickle.loads(pickle.dumps(lotka.load_chain("forest")))
    assert "Red Oak" in repr(forest)
    assert forest.orientation == "columns"
    assert_allclose(forest.stationary(), [[0.1269, 0.1955, 0.0816, 0.2992, 0.2968]], atol=5e-5)
    for start in ("Red Oak", 0, [1, 0, 0, 0, 0], {"Red Oak": 1}):
        assert_allclose(forest.evolve(start, 2)[2], [0.1246, 0.2070, 0.0770, 0.2782, 0.3132])
    expected = [1, -0.11975 + 0.03174j, -0.11975 - 0.03174j, 0.06746, -0.02795]
    assert_allclose(forest.eigenvalues(), expected, atol=1e-5)


def test_the_identity_has_two_stationary_distributions():
    assert MarkovChain(np.eye(2)).stationary().tolist() == [[1, 0], [0, 1]]


def test_a_nearly_reducible_chain():
    for e in (1e-6, 1e-12):
        chain = MarkovChain([[1 - e, e], [2 * e, 1 - 2 * e]])
        assert_allclose(chain.stationary(), [[2 / 3, 1 / 3]], rtol=1e-14)
    tiny = [[1, 1e-30], [2e-30, 1]]
    assert_allclose(MarkovChain(tiny, orientation="rows").stationary(), [[2 / 3, 1 / 3]])
    with pytest.raises(InputError, match="orientation"):
        MarkovChain(tiny).stationary()


def test_the_gamblers_ruin():
    i = np.arange(11)
    fair, ratio = ruin(10, 0.5), 0.6 / 0.4
    assert [(c.is_closed, c.period) for c in fair.classes()] == [(True, 1), (False, 2), (True, 1)]
    assert_allclose(fair.absorption().times, i * (10 - i))
    assert_allclose(fair.hitting_times([0, "10"]), i * (10 - i))
    assert fair.hitting_times(0).tolist() == [0] + [np.inf] * 10
    wins = ruin(10, 0.4).absorption().probabilities[:, 1]
    assert_allclose(wins, (1 - ratio**i) / (1 - ratio**10))


def test_what_follows_the_target_does_not_count():
    line = MarkovChain([[0, 1, 0], [0, 0, 1], [0, 0, 1]])
    assert line.hitting_times(1).tolist() == [1, 0, np.inf]
    assert line.classes()[0].period is None


def test_orientation_is_asked_for_only_where_it_matters():
    cycle = MarkovChain(CYCLE)
    assert (cycle.orientation, cycle.classes()[0].period) == ("both", 3)
    assert_allclose(cycle.stationary(), [[1 / 3] * 3])
    assert_allclose(cycle.evolve([1 / 3] * 3, 4), 1 / 3)
    for question in (cycle.evolve, cycle.sample, lambda state, _: cycle.hitting_times(state)):
        with pytest.raises(InputError, match="--orientation"):
            question(0, 1)
    assert MarkovChain(CYCLE, ["a", "b", "c"], "columns").sample("a", 2) == ["a", "c", "b"]
    assert MarkovChain([[0, 1], [1, 0]]).sample(0, 2) == ["0", "1", "0"]


def test_a_path_has_the_frequencies_of_the_matrix():
    chain = MarkovChain([[0.9, 0.1], [0.4, 0.6]])
    path = chain.sample(0, 20_000, seed=1)
    assert path[:51] == chain.sample(0, 50, seed=1)
    for state, p in (("0", 0.1), ("1", 0.6)):
        after = [b == "1" for a, b in pairwise(path) if a == state]
        assert abs(np.mean(after) - p) < 4 * np.sqrt(p * (1 - p) / len(after))


def test_a_large_sparse_chain_and_kacs_return_time():
    weights = random_weights(20_000, 1)
    chain, exact = walk_on(weights)
    assert_allclose(chain.stationary()[0], exact, rtol=1e-8)
    target = list(range(50))
    flow = weights[target].sum(axis=0) / weights.sum()
    assert exact[target].sum() + flow @ chain.hitting_times(target) == pytest.approx(1, rel=1e-8)


def test_iteration_refuses_what_it_cannot_resolve(monkeypatch):
    monkeypatch.setattr(equations, "_MOST_WORK", 0)
    link = sparse.csr_array(([1e-15], ([0], [0])), shape=(50, 50))
    blocks = [[random_weights(50, 1), link], [link, 5 * random_weights(50, 2)]]
    with pytest.raises(lotka.ComputationError, match="mix too slowly"):
        walk_on(sparse.block_array(blocks, format="csr"))[0].stationary()


def test_a_frame_is_matched_by_its_labels():
    frame = pd.DataFrame([[0.1, 0.9], [0.6, 0.4]], index=["a", "b"], columns=["b", "a"])
    assert_allclose(MarkovChain(frame).stationary(), [[0.8, 0.2]])


def test_rounding_is_reported():
    with pytest.warns(lotka.LotkaWarning, match="row '0' sums to 0.99"):
        chain = MarkovChain([[0.33, 0.33, 0.33], [1, 0, 0], [1, 0, 0]])
    assert_allclose(chain.stationary(), [[0.6, 0.2, 0.2]])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0.5, 0.5], [0.2, 0.7]], "row '1' sums to 0.9,"),
        ([[0.5, 0.2], [0.5, 0.7]], "column '1' sums to 0.9,"),
        ([[90, 10], [40, 60]], "percentages"),
        ([[-1, 1], [2, -2]], "not rates"),
        ([[np.nan, 1], [0, 1]], "is nan"),
        ([[1], [0, 1]], "one length"),
        ([[0.5, 0.5]], "shape"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(InputError, match=message):
        MarkovChain(matrix)


@pytest.mark.parametrize("start", ["x", 1, 7, 0.5, None, [1], [0.5, 0.6], [2, -1], {"1": "x"}])
def test_bad_starts(start):
    with pytest.raises(InputError):
        MarkovChain(np.eye(2), states=[1, 2]).evolve(start, 1)
