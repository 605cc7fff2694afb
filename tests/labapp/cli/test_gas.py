"""The gas, from the rig file and the command line into the runs and the models."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from analysis.physics import Uncertainty
from labapp import LabError, load_run, make_sequence, open_rig, run_sequence
from tests import records

DATA = Path(__file__).parents[2] / "data"
HELIUM = '[gas]\nname = "helium"\ntemperature_k = 310\n[sim]\nlowest_pa = 0.5\n'


def test_helium_down_to_a_hundredth_of_a_millibar(labapp, quick_rig, tmp_path):
    sequence = make_sequence(
        pressures=["100 mbar", "1 mbar", "0.01 mbar"], modes=[1, 4], record_s=8
    )
    folder = run_sequence(sequence, quick_rig(HELIUM, rate_hz=4000), tmp_path / "c").folder
    physics = labapp("analyze", folder, "--jobs", 1, "--json").json["physics"]
    assert (physics["gas"], physics["temperature_k"], len(physics["points"])) == ("helium", 310, 6)
    assert (physics["best_damping"], physics["caveats"]) == ("rarefied + losses", [])
    (loss,) = (one for one in physics["parameters"] if one["name"] == "support loss")
    assert loss["value"] == approx(0.02, abs=4 * np.hypot(loss["sd"], loss["systematic_sd"]))

    wrong = labapp("analyze", folder, "--gas", "argon", "--temperature", 290).out
    assert wrong.startswith(("No model of the damping", "The gas's")) and "argon at 290 K" in wrong
    in_air = quick_rig('[gas]\nname = "air"', rate_hz=4000)
    reply = labapp("analyze", folder, "--rig", in_air)
    assert "helium at 310 K" in reply.out and "--gas overrules" in reply.err
    with pytest.raises(LabError, match="holds runs in helium"):
        run_sequence(sequence, in_air, folder, resume=True)


def test_a_thermometer_overrules_the_stated_temperature(quick_rig):
    thermometer = 'temperature = { channel = "ai3", per_volt = 100.0, offset = 5.0 }\n'
    with open_rig(quick_rig(thermometer + HELIUM)) as rig:
        assert rig.background(record_s=0.2).info.temperature_k == approx(315, abs=0.05)


def test_the_simulators_pump_stops_at_6_mbar_unless_told(quick_rig):
    for extra, lowest_pa in (("", 600), (HELIUM, 0.5)):
        with open_rig(quick_rig(extra)) as rig:
            rig.world.chamber.go_to(0.0)
            rig.world.clock.sleep(600)
            assert rig.pressure_pa() == approx(lowest_pa, rel=0.01)


def test_importing_stores_the_gas(labapp, tmp_path):
    np.save(tmp_path / "a.npy", records.ring_down([1, 2], rate=2000, seconds=2))

    def imported(folder, *options):
        common = ("--out", tmp_path / folder, "--rate", 2000, "--pressure", "1 atm")
        return labapp("import", tmp_path / "a.npy", *common, *options)

    imported("c", "--rig", DATA / "rig-v1-gas.toml", "--temperature", 280)
    info = load_run(tmp_path / "c" / "a.h5").info
    assert (info.gas, info.temperature_k, info.known_wire) == ("helium", 280, True)
    assert info.uncertainty.gauge == 0.0025
    imported("d", "--gas", "CO2")
    info = load_run(tmp_path / "d" / "a.h5").info
    assert (info.gas, info.temperature_k, info.known_wire) == ("co2", None, False)
    imported("d", "--gas", "argon").refused("another gas")
    imported("e", "--gas", "neon").refused("neon")


def test_runs_with_and_without_a_gas_open(labapp, tmp_path):
    info = load_run(DATA / "run-v1-gas.h5").info
    assert (info.gas, info.temperature_k, info.uncertainty.slip) == ("helium", 300, 0.2)
    info = load_run(DATA / "run-v1.h5").info
    assert (info.gas, info.uncertainty, info.known_wire) == (None, Uncertainty(), True)
    folder = shutil.copytree(DATA / "campaign-v1", tmp_path / "c")
    assert "No gas is named" in labapp("analyze", folder, "--jobs", 1).out
    rig = ("--rig", DATA / "rig-v1-gas.toml")
    assert labapp("analyze", folder, *rig, "--json").json["physics"]["gas"] == "helium"
