"""Thinning a long record for any zoom, and its spectra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from labapp import FitOptions
from labapp.pipeline.outline import BLOCK, Outline
from labapp.pipeline.record import inspect, open_record


@given(st.integers(1, 300_000), st.floats(-0.2, 1), st.floats(1e-4, 1.5), st.booleans(), st.data())
def test_no_spike_in_view_is_lost_or_misplaced(count, start, width, log, data):
    values, spike = np.zeros(count), data.draw(st.integers(0, count - 1))
    values[spike] = 1.0
    low, high = start * count + 1, (start + width) * count + 1
    edges = np.geomspace(low, high, 101) if log and low > 0 else np.linspace(low, high, 101)
    x, lows, highs = Outline(values, 1.0, 1.0).columns(edges)
    assert len(x) == len(lows) == len(highs) <= 104 and (np.diff(x) > 0).all()
    if low <= spike + 1 <= high:
        column = np.diff(edges)[min(np.searchsorted(edges, spike + 1), 99)]
        assert highs.sum() == 1 and abs(x[highs.argmax()] - spike - 1) <= column + 1


def test_a_gap_hides_nothing_beside_it():
    values = np.tile([np.nan, 2.0, -3.0, np.nan], 100 * BLOCK)
    _, lows, highs = Outline(values, 0, 1).columns(np.linspace(0, len(values) - 1, 11))
    assert set(lows) == {-3} and set(highs) == {2}


def test_a_record_with_a_gap_in_time_is_shown_whole_and_fitted_on_one_side(tmp_path):
    t = np.delete(np.arange(8000) / 2000, slice(6000, 6100))
    rows = np.column_stack([t, np.exp(-t) * np.sin(2 * np.pi * 100 * t)])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time (s),x", comments="")
    whole = inspect(open_record(tmp_path / "a.csv", FitOptions()), FitOptions())
    assert "gap" in whole.problem and len(whole.record.first.values) == 7900
    before = FitOptions(stop_s=2.9)
    seen = inspect(open_record(tmp_path / "a.csv", before), before)
    assert seen.result.fit.modes[0].decay_rate == approx(1, rel=1e-3)
    assert not seen.record.serves(tmp_path / "a.csv", FitOptions(stop_s=2.0))
