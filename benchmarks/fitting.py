"""A fit against the fastest of COPASI's local methods that reaches the same optimum."""

from collections.abc import Iterator
from contextlib import chdir
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

import lotka
from benchmarks.measuring import Row, one_core, race, require
from lotka.formats.sbml.writer import sbml_text

_METHODS = ("Levenberg - Marquardt", "NL2SOL", "Praxis", "Hooke & Jeeves", "Nelder - Mead")
_AGREEMENT = 1e-3


def _against_copasi(name: str, guess: dict[str, float], points: int) -> Row:
    import basico
    import COPASI
    import pandas

    truth, draws = lotka.example(name), np.random.default_rng(1)
    exact = lotka.simulate(truth, points=points)
    sd = 0.02 * max(exact[key].max() for key in exact)
    data = {"time": exact.time} | {key: draws.normal(exact[key], sd) for key in exact}
    model = truth.with_values(guess)
    bounds = {key: (value / 100, value * 100) for key, value in guess.items()}
    ours = partial(lotka.fit, model, data, bounds, sd=sd, starts=1, seed=1, rtol=1e-6)
    optimum = np.array(list(ours().values.values()))

    peer = basico.load_model_from_string(sbml_text(model.settled()))
    columns = {"Time" if key == "time" else f"[{key}]": values for key, values in data.items()}
    basico.add_experiment("data", pandas.DataFrame(columns), model=peer)
    items = [
        {"name": f"Values[{key}].InitialValue", "lower": low, "upper": high, "start": guess[key]}
        for key, (low, high) in bounds.items()
    ]
    basico.set_fit_parameters(items, model=peer)
    task = peer.getTask("Parameter Estimation")
    problem = task.getProblem()
    experiment = problem.getExperimentSet().getExperiment(0)
    for column in range(1, len(columns)):  # equal weights, as ours has
        experiment.getObjectMap().setScale(column, 1.0)
    task.setUpdateModel(False)
    problem.setCalculateStatistics(True)  # ours gives intervals too

    def theirs() -> np.ndarray:
        task.initialize(COPASI.CCopasiTask.NO_OUTPUT)
        task.processRaw(True)
        task.restore()
        found = problem.getSolutionVariables()
        return np.array([found.get(i) for i in range(len(guess))])

    times = {}
    for method in _METHODS:
        basico.set_task_settings("Parameter Estimation", {"method": {"name": method}}, model=peer)
        if np.allclose(theirs(), optimum, rtol=_AGREEMENT, atol=0):
            times[method] = race({"ours": ours, "theirs": theirs})
    basico.remove_datamodel(peer)
    require(times, f"no method of COPASI reaches {optimum}")
    method = min(times, key=lambda method: times[method]["theirs"])
    task_name, best = f"Fit {len(guess)} parameters of {name}", times[method]
    check = f"estimates agree to {_AGREEMENT:g}"
    return Row(task_name, f"COPASI, {method}", best["ours"], best["theirs"], 5, check)


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder, chdir(folder), one_core():  # COPASI writes its data there
        yield _against_copasi("sir", {"beta": 2.0, "gamma": 0.5}, 41)
        rates = lotka.example("lotka-volterra").parameters
        yield _against_copasi("lotka-volterra", {k: 1.1 * rates[k] for k in "rsa"}, 101)
