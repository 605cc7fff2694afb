import numpy as np
import pytest
from pytest import approx


@pytest.mark.parametrize(
    "pressure", ["1 atm", "760 Torr", "1013.25mbar", "101325 Pa", "1,01325 bar"]
)
def test_lin_at_one_atmosphere(labapp, pressure):
    modes = labapp("model", "--pressure", pressure, "--tension", 131, "--json").json["modes"]
    assert len(modes) == 30
    assert modes[9]["decay_rate"] == approx(0.53078, abs=1e-5)
    assert 2 * np.pi * modes[9]["frequency_hz"] == approx(10964.3808 - 1.3075, abs=2e-4)


def test_a_rig_file_clamped_ends_and_no_damping(labapp, write):
    rig = write("rig.toml", "[string]\ntension_n = 131")
    options = ["--rig", rig, "--ends", "clamped", "--damping", "none", "--modes", "30"]
    (mode,) = labapp("model", "--pressure", "1 atm", *options, "--json").json["modes"]
    assert (2 * np.pi * mode["frequency_hz"], mode["decay_rate"]) == approx((33149.3263, 0))


def test_it_says_when_a_model_does_not_hold(labapp):
    assert "too thin" in labapp("model", "--pressure", "1 mbar").err
    oseen = ["--damping", "oseen", "--amplitude-um", 50, "--json"]
    reply = labapp("model", "--pressure", "1 atm", *oseen)
    assert "Reynolds" in reply.err
    assert reply.json["modes"][-1]["decay_rate"] is None


def test_mistakes(labapp):
    labapp("model", "--pressure", "8").refused("no unit")
    labapp("model", "--pressure", "8 mbr").refused('"mbar"')
    labapp("model", "--pressure", "-8 mbar").refused("impossible")
    labapp("model", "--pressure", "1,013 mbar").refused("ambiguous")
    labapp("model", "--pressure", "8 mbar", "--tension", 0).refused("tension")
    labapp("model").refused("--pressure")
