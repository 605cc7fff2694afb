"""From counts to modes, on runs written out from the formula."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

import calibration
from labapp import FitOptions, LabError, Run, RunInfo, fit_run
from labapp.pipeline.signal import displacement
from tests.calibration.test_calibration import detector, grid
from tests.records import decay_rate, ring_down

RATE = 20_000
STEP_V = 5 / 2**15
CALIBRATION = calibration.fit(grid(), detector(grid()))


def as_run(volts, **info):
    counts = np.clip(np.rint(volts / STEP_V), -(2**15), 2**15 - 1).astype(np.int16)
    details = RunInfo(time_utc=datetime.now(UTC), rate_hz=RATE, **info)
    return Run(details, counts, np.array([[0, STEP_V]] * 2), CALIBRATION)


def test_the_skew_is_undone():
    def position(t):
        return 40e-6 * np.column_stack([np.sin(2 * np.pi * 3000 * t), np.cos(2 * np.pi * 2000 * t)])

    t = np.arange(4000) / RATE
    volts = np.column_stack([detector(position(t))[:, 0], detector(position(t + 25e-6))[:, 1]])
    errors = [
        np.abs(displacement(as_run(volts, skew_s=skew)).samples - position(t))[10:-10].max()
        for skew in (25e-6, 0)
    ]
    assert errors[0] < 2e-8 < 1e-5 < errors[1]


def test_the_drive_and_its_transient_are_skipped():
    free = detector(ring_down([1, 2], seconds=3, rate=RATE, noise=0.2) * 1e-6)
    free[:300] += 4
    run = as_run(np.vstack([np.full((5000, 2), 9.0), free]), drive_end_sample=5000, settle_s=0.02)
    for options in (None, FitOptions(start_s=0)):
        result = fit_run(run, options)
        assert (result.start_s, result.clipped_samples, result.warnings) == (0.02, 0, [])
        assert result.fit.mode(1).decay_rate == approx(decay_rate(1), rel=0.005)
        assert result.fit.mode(1).amplitude == approx(20e-6, rel=0.01)


def test_the_detectors_harmonics_spoil_modes_2_and_3_unless_it_is_inverted():
    amplitudes = {1: 60, 2: 4, 3: 2}
    run = as_run(
        detector(ring_down(amplitudes, rate=RATE, noise=0.2, amplitude=amplitudes.get) * 1e-6)
    )
    inverted, linear = fit_run(run).fit, fit_run(replace(run, calibration=None)).fit
    for n in (2, 3):
        assert inverted.mode(n).decay_rate == approx(decay_rate(n), rel=0.01)
    assert max(abs(linear.mode(n).decay_rate / decay_rate(n) - 1) for n in (2, 3)) > 0.03


def test_clipped_and_uncalibrated_samples_are_counted_and_flagged():
    volts = detector(ring_down([1, 2], seconds=3, rate=RATE) * 1e-6)
    volts[100:107, 0], volts[200:203, 1] = 3.5, -9
    result = fit_run(as_run(volts))
    assert (result.clipped_samples, result.outside_samples) == (3, 10)
    assert {"clipped", "outside_calibration"} <= set(result.fit.mode(1).flags)
    assert not result.fit.mode(1).reliable
    with pytest.raises(LabError, match="right calibration"):
        fit_run(as_run(volts + 3))


def test_the_run_gives_a_lone_mode_its_number_and_misses_it_aloud():
    volts = detector(ring_down([9], seconds=3, rate=RATE) * 1e-6)
    series = {"fundamental_hz": 166.8, "inharmonicity": 1.5e-5, "pressure_before_pa": 100}
    result = fit_run(as_run(volts, driven_mode=9, **series))
    assert [mode.mode for mode in result.fit.modes] == [9]
    assert result.warnings == []  # at 1 mbar the rarefied model holds
    assert fit_run(as_run(volts, driven_mode=12, **series)).fit.missing[-1].mode == 12


def test_a_spike_beyond_the_range_costs_only_its_own_segments():
    volts = detector(ring_down([1, 2], seconds=3, rate=RATE) * 1e-6)
    volts[30_000:30_020] = [9, -3.5]
    result = fit_run(as_run(volts))
    assert result.clipped_samples == 20
    assert result.fit.mode(1).reliable
    assert result.fit.mode(1).decay_rate == approx(decay_rate(1), rel=0.005)


@pytest.mark.parametrize("noise_v", [0, 0.014])
@pytest.mark.parametrize("channel", [0, 1])
def test_a_dead_detector_is_flagged_although_the_calibration_mixes_the_channels(channel, noise_v):
    volts = detector(ring_down([1, 2], seconds=3, rate=RATE) * 1e-6)
    volts[:, channel] = noise_v * np.random.default_rng(0).standard_normal(len(volts))
    result = fit_run(as_run(volts))
    assert "dead_channel" in result.fit.mode(1).flags
    assert not result.fit.mode(1).reliable
    assert "dead" in result.warnings[0]
