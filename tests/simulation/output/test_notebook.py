from xml.etree import ElementTree

import numpy as np


def cells(result):
    return [[cell.text for cell in row] for row in ElementTree.XML(result._repr_html_()).iter("tr")]


def test_an_ensemble_shows_mean_and_sd_under_escaped_names(result_of):
    result = result_of({"<b>": [[1, 2], [3, 2], [5, 2]]}, notices=("a < b",))
    assert cells(result) == [["time", "<b>"], ["0", "3 ± 2"], ["0.5", "2 ± 0"]]


def test_a_large_result_shows_its_ends(result_of):
    table = cells(result_of({f"X{i}": np.arange(1000) for i in range(50)}))
    assert np.shape(table) == (10, 10)
    assert table[-1][:2] == ["499.5", "999"]
