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


def test_the_numbers_of_filtered_rows_are_no_times():
    frame = pandas.DataFrame({"TAD": [0, 0.5, 2, 8], "I": [1, 2, 3, 4]}).iloc[[0, 1, 3]]
    with pytest.raises(InputError, match="rename_axis"):
        read_measurements(frame)
    assert list(read_measurements(frame, time="TAD").columns) == ["I"]
    dated = frame[["I"]].assign(onset=["2024-01-01", "2024-01-08", "2024-01-15"])
    assert read_measurements(dated).time.tolist() == [0, 7, 14]
    nested = frame.assign(who="a").set_index(["who", "TAD"])
    assert read_measurements(nested, time="TAD").time.tolist() == [0, 0.5, 8]


@pytest.mark.parametrize("kind", [np.asarray, pandas.Series])
def test_durations_are_counted_in_the_unit(kind):
    data = {"time": kind(np.array([15, 90], "m8[m]").astype("m8[ns]")), "C": [1, 2]}
    assert read_measurements(data, unit="hours").time.tolist() == [0.25, 1.5]


@pytest.mark.parametrize("time", [None, "Date"])
def test_dates_and_times_of_day_in_a_workbook_are_joined(tmp_path, time):
    when = pandas.to_datetime(["2024-03-01 08:00", "2024-03-01 23:30", "2024-03-02 02:00"])
    frame = pandas.DataFrame({"Time": when.time, "Date": when.normalize(), "C": [1, 2, 3]})
    frame.to_excel(path := tmp_path / "a.xlsx", index=False)
    assert read_measurements(path, time=time, unit="hours").time.tolist() == [0, 15.5, 18]
    with pytest.raises(InputError, match="time of day or a duration"):
        read_measurements(path, ignore=["Date"])


def test_an_origin_needs_a_time_zone_if_the_dates_have_one():
    data = {"time": ["2024-03-01T09:00-05:00"], "C": [1]}
    with pytest.raises(InputError, match="time zone"):
        read_measurements(data, origin="2024-03-01 08:00")
    assert read_measurements(data, origin="2024-03-01 08:00-05:00", unit="hours").time[0] == 1


@pytest.mark.parametrize(("step", "unit"), [("YS", "years"), ("ME", "months")])
def test_months_and_years_follow_the_calendar(step, unit):
    data = {"date": pandas.date_range("2019", periods=4, freq=step), "N": [1, 2, 3, 4]}
    assert read_measurements(data, unit=unit).time.tolist() == [0, 1, 2, 3]


def test_pooling_subjects_has_a_notice():
    table = read_measurements({"t": [1, 1], "who": ["Ann", "Bob"], "C": [1, 2]})
    assert "taken as one course" in table.notices[0]
