"""Small SBML documents, with formulas given in libSBML's infix notation."""

import libsbml

import lotka

CELL = '<compartment id="cell" size="2" constant="true"/>'
COMP = ' xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'


def math(formula):
    if formula.startswith("<"):
        return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return " ".join(text.partition("?>")[2].split())


def document(*, version=2, root="", model="", inside="", after="", **lists):
    """Each keyword is a list: `parameters=` becomes <listOfParameters>, on a line of its own."""
    tags = {f"listOf{kind[0].upper()}{kind[1:]}": members for kind, members in lists.items()}
    body = "".join(f"<{tag}>{members}</{tag}>\n" for tag, members in tags.items())
    return (
        f'<sbml xmlns="http://www.sbml.org/sbml/level3/version{version}/core" level="3"'
        f' version="{version}"{root}>\n<model id="m"{model}>\n{inside}{body}</model>{after}</sbml>'
    )


def read(**parts):
    return lotka.parse(document(**parts))


def parameter(name, value=None, constant=True):
    given = "" if value is None else f' value="{value}"'
    return f'<parameter id="{name}"{given} constant="{str(constant).lower()}"/>'


def species(name, value='initialAmount="6"', amounts=False, boundary=False, constant=False):
    flags = f'hasOnlySubstanceUnits="{amounts}" boundaryCondition="{boundary}"'
    flags = flags.replace("True", "true").replace("False", "false")
    flags += f' constant="{str(constant).lower()}"'
    return f'<species id="{name}" compartment="cell" {value} {flags}/>'


def reaction(label, reactants, products, law, local="", attributes='reversible="false"'):
    def side(tag, names):
        references = "".join(
            f'<speciesReference species="{name}" stoichiometry="1" constant="true"/>'
            for name in names
        )
        return references and f"<listOf{tag}>{references}</listOf{tag}>"

    local = local and f"<listOfLocalParameters>{local}</listOfLocalParameters>"
    return (
        f'<reaction id="{label}" {attributes}>{side("Reactants", reactants)}'
        f"{side('Products', products)}<kineticLaw>{math(law)}{local}</kineticLaw></reaction>"
    )


def rule(kind, variable, formula):
    target = variable and f' variable="{variable}"'
    return f"<{kind}Rule{target}>{math(formula)}</{kind}Rule>"


def function(name, formula):
    return f'<functionDefinition id="{name}">{math(formula)}</functionDefinition>'
