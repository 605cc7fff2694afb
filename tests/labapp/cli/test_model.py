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


@pytest.mark.parametrize(
    ("pressure", "lin", "rarefied"),
    [
        ("1 atm", [0.20446, 0.52507], [0.20440, 0.52489]),
        ("8 mbar", [0.05457, 0.091473], [0.053542, 0.089038]),
        ("1 mbar", [0.038814, 0.056961], [0.034349, 0.048247]),
        ("0.01 mbar", [0.023182, 0.029102], [0.0019476, 0.0019824]),
    ],
)
def test_real_air_against_the_reference_table(labapp, pressure, lin, rarefied):
    for damping, expected in (("lin", lin), ("rarefied", rarefied)):
        options = ["--tension", 131, "--gas", "air", "--modes", "1,10", "--damping", damping]
        reply = labapp("model", "--pressure", pressure, *options, "--json")
        assert [mode["decay_rate"] for mode in reply.json["modes"]] == approx(expected, rel=1e-3)
    assert ("interpolates" in reply.err) == (pressure == "1 mbar")


def test_the_options_overrule_the_rig_files_gas(labapp, write):
    def model(*options):
        return labapp("model", "--pressure", "1 atm", "--modes", 1, "--json", *options).json

    rig = write("rig.toml", '[gas]\nname = "helium"\ntemperature_k = 320')
    assert model("--rig", rig) == model("--gas", "He", "--temperature", 320) != model("--gas", "he")
    assert model("--rig", rig, "--gas", "argon") == model("--gas", "argon", "--temperature", 320)
    labapp("model", "--pressure", "1 atm", "--gas", "neon").refused("neon", "helium")
    labapp("model", "--pressure", "1 atm", "--temperature", 20).refused("kelvins")
    labapp("model", "--pressure", "80 bar", "--gas", "co2").refused("5 bar")
