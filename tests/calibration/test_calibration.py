import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import calibration
from calibration import CalibrationError

UM = 1e-6
B = (0.05, 2.0, 0.3, -0.25, -0.04, 0.1, 0.05)
G = (-0.03, -1.8, 0.2, 0.2, 0.03, -0.08, 0.04)


def detector(positions_m, b=B, g=G, centre=0.0):
    x, y = (np.asarray(positions_m) - centre).T / (100 * UM)
    return np.column_stack(
        [
            np.polyval(b[4::-1], x) + b[5] * y + b[6] * x * y,
            np.polyval(g[4::-1], y) + g[5] * x + g[6] * x * y,
        ]
    )


def grid(steps=9, half=100 * UM):
    ticks = np.linspace(-half, half, steps)
    return np.array([(x, y) for x in ticks for y in ticks])


@pytest.fixture
def exact():
    return calibration.fit(grid(), detector(grid()))


def test_the_coefficients_are_recovered(exact):
    assert exact.coefficients == approx(np.array([B, G]), abs=1e-12)
    assert exact.relative_residual == approx([0, 0], abs=1e-12)


def test_the_covariance_matches_the_scatter():
    rng = np.random.default_rng(0)
    fits = [
        calibration.fit(grid(), detector(grid()) + rng.normal(0, 0.01, (81, 2))) for _ in range(200)
    ]
    scatter = np.std([fit.coefficients for fit in fits], axis=0)
    stated = np.sqrt(np.mean([fit.covariance.diagonal(axis1=1, axis2=2) for fit in fits], axis=0))
    assert stated == approx(scatter, rel=0.15)
    assert fits[0].gain_sd([0, 0]) == approx(scatter[1, 1] / 1.8, rel=0.3)


def coefficients():
    """Strongly curved ones too, whose slope almost vanishes at the edge."""
    ranges = [0.3, 0.45, 0.4, 0.2, 0.25, 0.2]
    gain = st.sampled_from([-3.0, -1.0, 0.5, 2.0])
    parts = st.tuples(gain, *(st.floats(-r, r) for r in ranges))
    return parts.map(lambda p: p[0] * np.array([p[1], 1, *p[2:]]))


@given(coefficients(), coefficients(), st.sampled_from([0, 5e-3]))
def test_inversion_returns_to_the_position(b, g, centre):
    try:
        fitted = calibration.fit(grid() + centre, detector(grid() + centre, b, g, centre))
    except CalibrationError:
        assume(False)
    inside = np.random.default_rng(0).uniform(-100 * UM, 100 * UM, (9000, 2))
    positions = np.vstack([inside, grid(21)]) + centre
    found = fitted.to_displacement(detector(positions, b, g, centre))
    assert np.abs(found - positions).max() < 1e-6 * 200 * UM


def test_what_the_scan_does_not_cover_is_never_extrapolated(exact):
    volts = np.vstack([detector([[0, 0], [110 * UM, 0], [0, -120 * UM]]), [[9, 9], [np.nan, 0]]])
    assert exact.invert(volts).outside.tolist() == [False, True, True, True, True]
    assert np.isnan(exact.to_displacement(volts)[1:]).all()


def test_displacement_noise_matches_inverted_noise(exact):
    position = np.array([[70 * UM, -60 * UM]])
    noisy = detector(position) + np.random.default_rng(0).normal(0, [0.01, 0.02], (40_000, 2))
    expected = exact.to_displacement(noisy).std(axis=0)
    assert exact.displacement_noise([0.01, 0.02], position)[0] == approx(expected, rel=0.02)


LINE = np.linspace(-100 * UM, 100 * UM, 15)


@pytest.mark.parametrize(
    ("positions", "words"),
    [
        (grid(3), "Too few points"),
        (grid(4), "Too few points along x"),
        (np.c_[LINE, 0 * LINE], "one axis only"),
        (np.c_[LINE, LINE], "along a line"),
        (np.r_[np.c_[LINE, 0 * LINE], np.c_[0 * LINE, LINE]], "cross"),
        (grid(half=220 * UM), "folds back"),
    ],
)
def test_a_scan_that_cannot_serve(positions, words):
    with pytest.raises(CalibrationError, match=words):
        calibration.fit(positions, detector(positions))


def test_exchanged_and_dead_channels():
    with pytest.raises(CalibrationError, match="Exchange"):
        calibration.fit(grid(), detector(grid())[:, ::-1])
    with pytest.raises(CalibrationError, match="vy never changes"):
        calibration.fit(grid(), detector(grid()) * [1, 0])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_keeps_everything(exact, tmp_path, encoding):
    path = tmp_path / "cal.json"
    calibration.save(exact, path)
    path.write_text(path.read_text(), encoding=encoding)
    loaded = calibration.load(path)
    assert loaded.created == exact.created
    for name in ("coefficients", "covariance", "range_m", "scan_positions_m", "scan_volts"):
        assert np.array_equal(getattr(loaded, name), getattr(exact, name))


def test_format_version_1_opens():
    loaded = calibration.load(Path(__file__).parents[1] / "data" / "calibration-v1.json")
    assert loaded.to_displacement(detector([[30 * UM, -40 * UM]]))[0] == approx([30e-6, -40e-6])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "Update labapp"),
        ({"format": "other"}, "not a calibration"),
        ({"coefficients": [1, 2]}, "damaged"),
        ({"range_m": [[1, 1], [0, 1]]}, "impossible"),
        ({"created": None}, "damaged"),
    ],
)
def test_a_damaged_file(exact, change, words):
    with pytest.raises(CalibrationError, match=words):
        calibration.loads(json.dumps(json.loads(calibration.dumps(exact)) | change))


def test_background_noise_and_lines():
    t = np.arange(100_000)[:, None] / 10_000
    steady = 0.006 * np.cos(2 * np.pi * 1000.037 * t) * [1, 0] + 0.002 * np.sin(2 * np.pi * 500 * t)
    ringing = 0.05 * np.exp(-0.1 * t) * np.cos(2 * np.pi * 166.8 * t)
    noise = np.random.default_rng(0).normal(0, [0.01, 0.02], (100_000, 2))
    found = calibration.measure_background(noise + steady + ringing + 0.3, 10_000)
    assert [line.frequency_hz for line in found.lines] == approx([500, 1000.037], abs=0.01)
    assert [line.amplitude_v for line in found.lines] == approx([0.0028, 0.006], rel=0.1)
    quiet = calibration.measure_background(noise + 0.3, 10_000)
    assert quiet.noise_v == approx((0.01, 0.02), rel=0.01)
    assert quiet.mean_v == approx((0.3, 0.3), abs=1e-3)
    assert quiet.lines == ()


def test_one_detector_against_its_closed_form(request):
    """v = u + u²/5, with u in 100 µm, inverts as u = (√(1 + 4v/5) − 1) · 5/2."""
    u = np.linspace(-1, 1, 7)[:, None]
    fitted = calibration.loads(calibration.dumps(calibration.fit(u * 1e-4, u + u**2 / 5)))
    stored = calibration.load(request.config.rootpath / "tests" / "data" / "calibration-v2.json")
    volts = np.linspace(-0.79, 1.19, 50)[:, None]
    for one in (fitted, stored):
        expected = 2.5e-4 * (np.sqrt(1 + 0.8 * volts) - 1)
        assert np.abs(one.to_displacement(volts) - expected).max() < 1e-11
        assert one.invert([[1.3], [-0.9], [0]]).outside.tolist() == [True, True, False]
    with pytest.raises(CalibrationError, match=r"folds back .* x = -5\d µm, so"):
        calibration.fit(u * 1e-4, u + u**2)
    with pytest.raises(CalibrationError, match="one channel"):
        fitted.invert(np.zeros((3, 2)))
