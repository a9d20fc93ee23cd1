"""A model that Lotka has read and written must validate, and run the same in libRoadRunner."""

import libsbml
import numpy as np

import lotka
from lotka.formats.sbml.writer import sbml_text
from tests.suites.cases import Case
from tests.suites.rules import biomodels_fault


def validation_errors(text: str) -> list[str]:
    document = libsbml.readSBMLFromString(text)
    # In Level 3 these two only ever warn, and they take most of the time.
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, False)
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    severe = (error for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR)
    return [" ".join(error.getMessage().split()) for error in severe]


def export_fault(case: Case, options: dict) -> str:
    import roadrunner

    text = sbml_text(lotka.load(case.model).structure)
    if errors := validation_errors(text):
        return f"the written file is not valid: {errors[0]}"
    runner = roadrunner.RoadRunner(text)
    # The settings with which the references were made.
    runner.integrator.relative_tolerance = options.get("rtol", 1e-10)
    runner.integrator.absolute_tolerance = options.get("atol", 1e-14)
    runner.integrator.maximum_num_steps = 1_000_000
    runner.timeCourseSelections = [
        key[len("amount(") : -1] if key.startswith("amount(") else key for key in case.keys
    ]
    return biomodels_fault(case, np.array(runner.simulate(*case.grid.values())))
