import numpy as np
import pandas
import pytest

from lotka import InputError
from lotka.formats.tables.measurements import read_measurements


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y"])
def test_dates(form):
    days = pandas.to_datetime(["1978-02-01", "1978-01-22", "1978-01-22"])
    table = read_measurements({"when": days.strftime(form), "I": [3, 1, None]})
    np.testing.assert_array_equal([table.time, table.columns["I"]], [[0, 0, 10], [1, np.nan, 3]])


def test_ambiguous_dates_need_an_order():
    data = {"date": ["01/02/2024", "01/03/2024"], "I": [1, 2]}
    with pytest.raises(InputError, match="--dates"):
        read_measurements(data)
    assert read_measurements(data, dates="dmy").time[1] == 29


def test_a_frame_with_times_as_its_index():
    frame = pandas.DataFrame({"I": [1, 2]}, pandas.to_datetime(["2024-01-01", "2024-01-15"]))
    assert read_measurements(frame, unit="weeks").time.tolist() == [0, 2]


def test_units_totals_and_remarks_are_left_out(tmp_path):
    (path := tmp_path / "a.csv").write_text("day,I,note\nd,boys,\n0,3,ok\n1,8,\nTotal,11,\n")
    assert {k: v.tolist() for k, v in read_measurements(path).columns.items()} == {"I": [3, 8]}


@pytest.mark.parametrize("days", [[28512, 28522], [19780122, 19780201]])
def test_dates_saved_as_numbers(days):
    table = read_measurements({"Date": days, "I": [1, 2]})
    assert (table.time[1], table.time_label) == (10, "days since 1978-01-22")


def test_a_year_before_a_comma_is_no_decimal(tmp_path):
    (path := tmp_path / "a.csv").write_text("date,I\n22 Jan 1978,3\n23 Jan 1978,8\n")
    assert read_measurements(path).columns["I"].tolist() == [3, 8]
