import numpy as np
import pytest

from lotka.plots.histogram import bin_edges


@pytest.mark.parametrize("individual", [1, 1 / 300])
def test_few_values_get_a_bin_each(individual):
    edges = bin_edges(np.array([3.0, 4, 9, 9]) * individual, individual)
    np.testing.assert_allclose(edges, (np.arange(3, 11) - 0.5) * individual)


@pytest.mark.parametrize(
    ("stride", "unit", "known"), [(1, 1, 1), (2, 1, 1), (1, 0.007, 0.007), (1, 0.3, 1)]
)
@pytest.mark.parametrize("size", [101, 333, 1000])
def test_an_even_spread_looks_even(stride, unit, known, size):
    values = (5.0 + stride * np.arange(size)) * unit
    heights = np.histogram(values, bin_edges(values, known))[0]
    assert heights.sum() == size
    assert len(heights) <= 80
    assert len(set(heights[:-1])) == 1


@pytest.mark.parametrize(
    "values", [[2.5, 2.5], [1e-12, 2e-12, 3.7e-12], [0, 1e300], [0.1, np.pi, 7]]
)
def test_any_values_fall_in_a_bin(values):
    edges = bin_edges(np.array(values, dtype=float), 1)
    assert (np.diff(edges) > 0).all()
    assert np.histogram(values, edges)[0].sum() == len(values)
