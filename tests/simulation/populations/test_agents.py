import pickle

import networkx
import numpy as np
import pandas
import pytest
from numpy.testing import assert_array_equal
from scipy import optimize, sparse, stats

import lotka
from tests.simulation.stochastic.laws import assert_drawn_from, assert_same_law

SIR = lotka.example("outbreak")


def epidemic(nodes, infected, **values):
    return SIR.with_values(S=nodes - infected, I=infected, **values)


@pytest.mark.parametrize(
    "reactions",
    [
        "A + B -> 2 B @ 0.2\nB -> C @ 1",
        "B + A -> 2 B @ 2/(A + B)\nB <-> A @ 1, 0.2",
        "2 A -> A + B @ 0.05\n2 B -> C + A @ combinatorial(0.3)",
        "A + B -> C + D @ 0.1\nB + A -> 2 A @ 0.05\nC -> B @ 1\nC -> A @ 0.5",
    ],
)
def test_a_complete_graph_has_the_distribution_of_ssa(reactions):
    model = lotka.parse(f"var A = 9, B = 3, C = 0, D = 0\n{reactions}")
    mixed = lotka.simulate(model, 1, 2, method="ssa", runs=20_000, seed=1)
    agents = lotka.simulate(model, 1, 2, on="complete:12", runs=20_000, seed=2)
    for key in "ABC":
        assert_same_law(agents[key][:, -1], mixed[key][:, -1])


@pytest.mark.parametrize(
    ("scheme", "after"),
    [("A + B -> C + D", [2, 3]), ("B + A -> 2 A", [0, 0]), ("B + A -> A + B", [1, 0])],
)
def test_the_first_reactant_becomes_the_first_product(scheme, after):
    model = lotka.parse(f"var A = 1, B = 1, C = 0, D = 0\n{scheme} @ 1")
    once = lotka.simulate(model, 30, 1001, on="complete:2", initial=["A", "B"], seed=1)
    frames = once.snapshots().tolist()
    assert next(frame for frame in frames if frame != [0, 1]) == after


def test_either_of_two_alike_may_change():
    model = lotka.parse("var A = 2, B = 0\n2 A -> A + B @ 1")
    result = lotka.simulate(model, 20, 1, on="complete:2", runs=200, seed=1, watch="B == 1")
    assert_drawn_from(result.first_time("B == 1"), stats.expon(scale=1 / 2))
    assert 70 < sum(result.snapshots(run=i)[0, 0] for i in range(200)) < 130


def test_weights_scale_rates():
    weights = np.array([1e-9, 0.1, 0.55, 0.99, 1, 1.9, 7])
    star = networkx.Graph((0, i, {"weight": w}) for i, w in enumerate(weights, 1))
    model = lotka.parse("var S = 7, I = 0, H = 1\nS + H -> I + H @ 0.7")
    result = lotka.simulate(model, 1, 2, on=star, initial={0: "H"}, runs=40_000, seed=1)
    law = np.ones(1)
    for p in -np.expm1(-0.7 * weights):
        law = np.convolve(law, [1 - p, p])
    assert_drawn_from(result["I"][:, -1], stats.rv_discrete(values=(range(8), law)))


@pytest.mark.parametrize("scheme", ["S + I -> 2 I", "I + S -> 2 I"])
def test_infection_follows_arrows(scheme):
    model = lotka.parse(f"var S = 4, I = 1\n{scheme} @ 1")
    path = networkx.path_graph(5, networkx.DiGraph)
    for on in (path, networkx.to_scipy_sparse_array(path)):
        result = lotka.simulate(model, 100, on=on, initial={2: "I"}, seed=1)
        assert result.snapshots("I", times=100).tolist() == [0, 0, 1, 1, 1]


def test_the_final_size_is_that_of_bond_percolation():
    nodes, beta, degree, seeded = 50_000, 0.6, 5, 0.01
    reach = degree * beta / (beta + 1)
    size = optimize.brentq(lambda z: 1 - (1 - seeded) * np.exp(-reach * z) - z, 0.1, 1)
    model = epidemic(nodes, seeded * nodes, beta=beta)
    result = lotka.simulate(model, 80, 2, on=f"random:{nodes},degree={degree}", runs=4, seed=1)
    assert result.mean("R")[-1] / nodes == pytest.approx(size, abs=0.012)


def test_the_final_size_agrees_with_eon():
    eon = pytest.importorskip("EoN", reason="EoN comes with the extra 'bench'")
    graph, rng = networkx.fast_gnp_random_graph(300, 5 / 300, seed=1), np.random.default_rng(1)
    theirs = [
        eon.fast_SIR(graph, 0.6, 1.0, initial_infecteds=range(10), rng=rng)[3][-1]
        for _ in range(150)
    ]
    initial = dict.fromkeys(range(10), "I")
    ours = lotka.simulate(
        SIR.with_values(beta=0.6), 99, 2, on=graph, initial=initial, runs=999, seed=1
    )
    assert_same_law(ours["R"][:, -1], theirs)


def test_a_run_depends_only_on_its_seed_and_number(tmp_path):
    model, options = epidemic(100, 5, beta=0.5), {"on": "small-world:100", "seed": 3}
    few = lotka.simulate(model, 4, 3, runs=3, workers=1, **options)
    many = lotka.simulate(model, 4, 9, runs=40, workers=2, watch="I > 9", **options)
    assert_array_equal(few["R"], many["R"][:3, ::4])
    assert_array_equal(pickle.loads(pickle.dumps(few)).snapshots("R", run=2).sum(1), few["R"][2])
    for _ in range(2):
        kept = lotka.simulate(model, 4, 3, runs=3, checkpoint=tmp_path, **options)
        assert_array_equal(kept["R"], few["R"])
    with pytest.raises(lotka.InputError, match="differs in its on"):
        lotka.simulate(model, 4, 3, runs=3, checkpoint=tmp_path, seed=3, on="random:100")


def test_a_stopped_run_stays_as_it_is():
    result = lotka.simulate(epidemic(400, 4, beta=2), on="grid:20x20", stop="R >= 50", seed=1)
    assert result["R"][-1] == result.snapshots("R")[-1].sum() == 50


def test_agents_are_placed_at_random_and_fractions_stay_fractions():
    model = lotka.parse("var A = 0.75, B = 0.25\nB -> A @ 1")
    result = lotka.simulate(model, 0, on="grid:4", runs=400, seed=1)
    assert (result["B"][0, 0], result["amount(B)"][0, 0]) == (0.25, 1)
    places = sum(result.snapshots("B", run=i)[0].astype(int) for i in range(400))
    assert stats.chisquare(places).pvalue > 1e-4


def test_a_sweep():
    model = epidemic(400, 4)
    swept = lotka.sweep(model, {"beta": [0, 50]}, on="grid:20x20", seed=1, summaries="final(S)")
    assert swept["final(S)"].ravel().tolist() == [396, 0]
    with pytest.raises(lotka.InputError, match="cannot also be varied"):
        lotka.sweep(model, {"I": [1, 2]}, on="grid:20x20", initial="I")


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ("2 A + B -> 3 B @ 1", {}, "3 agents at once"),
        ("A -> 2 A @ 1", {}, r"write: A \+ Empty -> A \+ A"),
        ("A -> 0 @ 1", {}, "write: A -> Empty"),
        ("A -> B @ rate(1)", {}, r"rate\(...\)"),
        ("A -> B @ t", {}, "changes with time"),
        ("A -> B @ -1", {}, "is -1 at t = 0"),
        ("A -> B @ 5/(3 - B)", {"until": 99}, "is inf at t"),
        ("A -> B @ 1\nat t > 1: A := 0", {}, "an event is not supported"),
        ("A' = 1", {}, "a differential equation"),
        ("A -> B @ 1", {"method": "ode"}, "method 'ode' cannot run"),
        ("A -> B @ 1", {"firings": True}, "firings cannot"),
        ("A -> B @ 1", {"stop": "t > 1"}, "cannot depend on the time"),
        ("A -> B @ 1", {"on": "grid:4x4"}, "add up to 9, but .* 16 nodes.* --set A=15"),
        ("go: A -> B @ 1\nlet x = 2*go", {"select": "x"}, "'go' does not follow from"),
        ("A -> B @ 1", {"on": "gird:9"}, "Did you mean 'grid'"),
        ("A -> B @ 1", {"on": "grid:3x3,neighbours=6"}, "neighbours is 4"),
        ("A -> B @ 1", {"on": "complete:99999999"}, "too much memory"),
        ("A -> B @ 1", {"on": -sparse.eye_array(9, k=1)}, "has the weight -1"),
        ("A -> B @ 1", {"initial": {(5, 5): "A"}}, "has no cell"),
        ("A -> B @ 1", {"initial": {(0, 0): "b"}}, "Did you mean 'B'"),
        ("A -> B @ 1", {"initial": [0, 1]}, "has the shape"),
    ],
)
def test_what_is_refused(lines, options, message):
    model = lotka.parse(f"var A = 8, B = 1\nuntil 1\n{lines}")
    with pytest.raises(lotka.LotkaError, match=message):
        lotka.simulate(model, **{"on": "grid:3x3"} | options)


def test_a_surprising_order_gets_a_notice():
    model = lotka.parse("var S = 8, E = 0, I = 1\nS + I -> I + E @ 1")
    with pytest.warns(lotka.LotkaWarning, match=r"write: S \+ I -> E \+ I"):
        lotka.simulate(model, 1, on="grid:9")


def test_a_series_places_agents_by_its_labels():
    initial = pandas.Series({2: "I", 1: "S", 0: "S"})
    result = lotka.simulate(SIR, on=networkx.path_graph(3), initial=initial, seed=1)
    assert result.snapshots("I", times=0).tolist() == [False, False, True]
