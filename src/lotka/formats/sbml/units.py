"""Whether amounts are counts of molecules. No other unit affects the mathematics of SBML."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from lotka.model.components import SubstanceUnit

AVOGADRO = 6.02214076e23
_MOLECULES = {"item": 1.0, "dimensionless": 1.0, "mole": AVOGADRO, "avogadro": AVOGADRO}
_PREFIXES = {0: "", -3: "milli", -6: "micro", -9: "nano", -12: "pico", -15: "femto", -18: "atto"}


def substance_unit(model: Any, declared: Iterable[str]) -> SubstanceUnit | None:
    """The unit of species that declare these units ("" for none), or None if they are counts."""
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    units = [_resolve(model, name or default or "item") for name in dict.fromkeys(declared)]
    distinct = list({unit.molecules or unit.name: unit for unit in units}.values())
    if len(distinct) > 1:
        return SubstanceUnit(" and ".join(unit.name for unit in distinct), None)
    return distinct[0] if distinct and distinct[0].molecules != 1 else None


def _resolve(model: Any, name: str) -> SubstanceUnit:
    import libsbml  # slow to load, and the writer shares this module without needing it

    definition = model.getUnitDefinition(name)
    if definition is None:
        name = "mole" if name == "substance" else name
        return SubstanceUnit(name, _MOLECULES.get(name))
    name = definition.getName() or name
    molecules = 1.0
    for unit in definition.getListOfUnits():
        kind = libsbml.UnitKind_toString(unit.getKind())
        if kind not in _MOLECULES or unit.getExponentAsDouble() != 1 or abs(unit.getScale()) > 99:
            return SubstanceUnit(name, None)
        molecules *= _MOLECULES[kind] * unit.getMultiplier() * 10.0 ** unit.getScale()
    for scale, prefix in _PREFIXES.items():
        if math.isclose(molecules, AVOGADRO * 10.0**scale):
            return SubstanceUnit(f"{prefix}mole", AVOGADRO * 10.0**scale)
    return SubstanceUnit(name, molecules if 0 < molecules < math.inf else None)
