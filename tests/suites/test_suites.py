"""Every stochastic case, and a sample of the other suites, which the command runs whole."""

import pytest

from tests.simulation.stochastic.laws import EXACT
from tests.suites.cases import absence, unpacked
from tests.suites.running import SUITES, verdict


def named(numbers, form="{:05}"):
    return [form.format(int(number)) for number in numbers.split()]


STOCHASTIC = named("""
    1 2 3 5 6 7 8 10 11 12 13 14 16 17 19 20 21 22 23 24 26 27 28 30 31 33 34 36 37 39
    """)
SEMANTIC = named("""
    1 43 77 118 157 196 244 288 328 366 403 436 475 510 550 591 631 662 699 747 785 827 875 914
    952 990 1029 1062 1104 1143 1183 1240 1277 1310 1343 1391 1425 1461 1496 1536 1571 1627 1669
    1702 1745 1784 1818
    """)
BIOMODELS = named("7 164 343 540 616 692 734 776 825 877 920 963 1060", "BIOMD{:010}")


def unpack(suite, names):
    archive = SUITES[suite].archive
    if reason := absence(archive):
        pytest.skip(reason)
    with unpacked(archive, names.__contains__) as cases:
        yield cases


@pytest.fixture(scope="module")
def stochastic():
    yield from unpack("stochastic", STOCHASTIC)


@pytest.fixture(scope="module")
def semantic():
    yield from unpack("semantic", SEMANTIC)


@pytest.fixture(scope="module")
def biomodels():
    yield from unpack("biomodels", BIOMODELS)


@pytest.mark.parametrize("name", STOCHASTIC)
def test_stochastic(stochastic, name):
    assert verdict("stochastic", {}, stochastic[name]) == ""


@pytest.mark.parametrize("method", EXACT[1:])
@pytest.mark.parametrize("name", named("1 19 20 28 30 33 37"))
def test_stochastic_by_other_methods(stochastic, name, method):
    assert verdict("stochastic", {"method": method}, stochastic[name]) == ""


@pytest.mark.parametrize("name", SEMANTIC)
def test_semantic(semantic, name):
    assert verdict("semantic", {}, semantic[name]) == ""


@pytest.mark.parametrize("name", BIOMODELS)
def test_biomodels(biomodels, name):
    assert verdict("biomodels", {"rtol": 1e-10}, biomodels[name]) == ""


@pytest.mark.parametrize("name", BIOMODELS[::3])
def test_export(biomodels, name):
    pytest.importorskip("roadrunner")
    assert verdict("export", {}, biomodels[name]) == ""


@pytest.mark.parametrize("name", BIOMODELS[1::2])
def test_roundtrip(biomodels, name):
    assert verdict("roundtrip", {}, biomodels[name]) == ""
