"""Filters, and text for spreadsheets."""

import shutil
from pathlib import Path

import pytest

import labapp
from labapp.errors import LabError
from labapp.report.charts.eigenvalues import growing_chart
from labapp.report.tables.filters import parse_filter
from labapp.report.tables.spreadsheet import MOST_ROWS, columns_text, table_text

ROWS = {
    "a": (802, 1, "00001_8mbar_mode01_1.h5; split"),
    "b": (797, 2, "00002_8mbar_mode02_1.h5; UNRELIABLE clipped"),
    "c": (10_050, 8, "00003_100mbar_mode08_1.h5"),
    "d": (101_300, 12, "00004_1013mbar_mode12_1.h5"),
    "e": (None, None, "broken.h5; FAILED"),
}


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("", "abcde"),
        ("8 mbar", "ab"),
        ("8mbar", "ab"),
        ("800 Pa", "ab"),
        ("0,008 bar", "ab"),
        ("6 Torr", "ab"),
        ("8", "c"),
        ("1-2", "ab"),
        ("1 – 2", "ab"),
        ("modes 1, 12", "ad"),
        ("2,8", "bc"),
        ("1-2 8 mbar", "ab"),
        ("8 mbar 2", "b"),
        ("8 mbar, 1 atm", "abd"),
        ("8-100 mbar", "abc"),
        ("100 mbar to 1 atm", "cd"),
        ("< 50 mbar", "ab"),
        (">50mbar", "cd"),
        ("unreliable 8 mbar", "b"),
        ("00003", "c"),
        ("8mbar_mode01", "a"),
        ("failed", "e"),
    ],
)
def test_a_filter(text, wanted):
    assert "".join(name for name, row in ROWS.items() if parse_filter(text).admits(*row)) == wanted


def test_a_number_that_is_no_mode_is_asked_for_its_unit():
    with pytest.raises(LabError, match="300 mbar"):
        parse_filter("300")


def test_a_table_has_one_number_to_a_cell_and_its_text_stays_text():
    rows = [
        ("1.5 ± 0.2", "=1+1", "-0.4"),
        ("(3.1 ± 0.4)e-5", "a\tb\nc", ""),
        ("< 0.1", "1.h5", "+2"),
    ]
    assert table_text(["γ", "note", "σ"], rows, decimal=",").splitlines() == [
        "γ\t± γ\tnote\tσ",
        "1,5\t0,2\t'=1+1\t-0,4",
        "3,1e-05\t4e-06\ta b c\t",
        "< 0.1\t\t1.h5\t2",
    ]


def test_more_than_a_sheet_holds_is_refused():
    with pytest.raises(LabError, match="Zoom in"):
        columns_text([("x", range(MOST_ROWS + 1))], ",")


def test_lins_curve_is_drawn_where_no_model_is_fitted(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "data" / "campaign-v1", tmp_path / "c")
    chart = growing_chart(labapp.analyze(folder))
    mbar, rates = chart.curves["Lin, gas alone"][1]
    assert rates[abs(mbar - 1013).argmin()] == pytest.approx(0.2035, rel=0.02)
