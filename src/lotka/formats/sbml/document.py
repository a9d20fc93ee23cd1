"""Screened text to a libSBML document, and libSBML's complaints to errors."""

from __future__ import annotations

from typing import Any

import libsbml

from lotka.errors import ModelError, Place

#: Faults that cannot change the mathematics, and that published files have.
_COSMETIC = frozenset(
    {
        libsbml.DuplicateMetaId,
        libsbml.InvalidMetaidSyntax,
        libsbml.InvalidSBOTermSyntax,
        libsbml.InvalidUnitIdSyntax,
        libsbml.EmptyListElement,
        libsbml.EmptyListInReaction,
        libsbml.EmptyListInKineticLaw,
        libsbml.IncorrectOrderInModel,
    }
)


def parse_document(screened: str, source: str) -> Any:
    document = libsbml.readSBMLFromString(screened)
    raise_first_error(document, source, "this is not valid SBML")
    return document


def raise_first_error(document: Any, source: str, lead: str) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        if (
            error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR
            and error.getErrorId() not in _COSMETIC
            and error.getPackage() not in ("layout", "render", "groups")
        ):
            # The message quotes the rule of the specification, then says what broke it.
            rule, _, reference = error.getMessage().partition("\nReference:")
            detail = " ".join((reference.partition("\n")[2].strip() or rule).split())
            raise ModelError(f"{lead}: {detail[:400]}", Place(source, error.getLine()))
