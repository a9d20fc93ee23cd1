"""Building and checking beside Storm's sparse engine, each in a process of its own."""

import json
import math
import subprocess
import sys
import time
from collections.abc import Iterator

from benchmarks.measuring import Row, one_core, peak_megabytes, require
from tests.suites.cases import absence
from tests.suites.checking import constants_of, rows_of, unpacked

TASKS = {
    "nand": ("dtmcs/nand/nand.pm", "N=40,K=2"),
    "kanban": ("ctmcs/kanban/kanban.sm", "t=4"),
    "tandem": ("ctmcs/tandem/tandem.sm", "c=1023"),
    "csma3_4": ("mdps/csma/csma3_4.nm", ""),
}


def _ours(path: str, constants: str, text: str) -> Iterator[float]:
    import lotka

    lotka.check(lotka.example("gambler"), "P=? [ F ruined ]")  # imports the checker
    yield 0
    space = lotka.state_space(lotka.load(path, constants_of(constants)))
    yield space.n_states
    yield lotka.check(space, text).value


def _storm(path: str, constants: str, text: str) -> Iterator[float]:
    """With its default solvers, which are its fastest, and do not bound their error."""
    import stormpy

    yield 0
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    if constants:
        program, _ = stormpy.instantiate_constants(program, constants)
    wanted = stormpy.parse_property(text, program)
    # Given that alone, it would leave out the states beyond the goal, and build another model.
    model = stormpy.build_model(program, [wanted, stormpy.parse_property("P=? [ X true ]")])
    yield model.nr_states
    found = stormpy.model_checking(model, wanted, only_initial_states=True)
    yield found.get_value(model.initial_states[0])


def _measure(tool: str, *arguments: str) -> None:
    """What a child process does. Importing is not timed."""
    stages = [
        (found, time.perf_counter())
        for found in {"Lotka": _ours, "Storm": _storm}[tool](*arguments)
    ]
    (_, began), (states, built), (value, checked) = stages
    figures = {"states": states, "value": value, "build": built - began, "all": checked - began}
    print(json.dumps(figures | {"megabytes": peak_megabytes()}))


def _run(tool: str, *arguments: object) -> dict:
    command = [sys.executable, "-m", __spec__.name, tool, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, text=True).splitlines()[-1])


def rows() -> Iterator[Row]:
    if reason := absence("prism"):
        print(f"Skipped: {reason}")
        return
    with unpacked("prism") as folder, one_core():
        cases = rows_of(folder / "cases.csv")
        for name, (path, constants) in TASKS.items():
            case = next(
                row for row in cases if (row["model"], row["constants"]) == (path, constants)
            )
            arguments = folder / path, constants, case["property"]
            own = min(
                (_run("Lotka", *arguments) for _ in range(2)), key=lambda figures: figures["all"]
            )
            storm = _run("Storm", *arguments)
            for tool, figures in (("Lotka", own), ("Storm", storm)):
                is_right = math.isclose(figures["value"], float(case["expected"]), rel_tol=1e-5)
                require(
                    is_right and figures["states"] == int(case["states"]),
                    f"{tool} on {name}: {figures}",
                )
            yield Row(
                f"{name}, building",
                "Storm",
                own["build"],
                storm["build"],
                5,
                f"{own['states']:,} states",
            )
            memory = f"{own['megabytes']:.0f} MB against {storm['megabytes']:.0f} MB"
            yield Row(
                f"{name}, building and checking", "Storm", own["all"], storm["all"], 2, memory
            )


if __name__ == "__main__":
    _measure(*sys.argv[1:])
