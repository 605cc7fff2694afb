"""From the simulator's dampers to the profile, and what is said of other pairs of campaigns."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis.physics.uncertainty import EXACT
from labapp import LabError, damping_profile, make_sequence, run_sequence
from labapp.report.profile import profile_findings
from tests.campaigns import Design, campaign
from tests.dampers import SHAPES, bump, decay_rates, symmetric_part
from tests.fitted import campaign_of

AT_8_MBAR = Design(pressures=(800,), modes=tuple(range(1, 25)))


def made(seed, added=0.0, **changes):
    data = campaign(replace(AT_8_MBAR, **changes), seed, EXACT)[0]
    return campaign_of(replace(data, decay_rate=data.decay_rate + added))


def test_the_command_on_the_simulator(labapp, quick_rig, tmp_path):
    sequence = make_sequence(pressures="8 mbar", modes="1-2,4-9", record_s=3)
    dampers = "[sim]\nseed = 1\ndampers = [{ position = 0.3, width = 0.06, peak = 0.5 }]"
    for name, extra in (("with", dampers), ("without", "")):
        run_sequence(sequence, quick_rig(extra, rate_hz=8000), tmp_path / name)
    command = ("profile", tmp_path / "with", "--jobs", 1, "--reference")
    found = labapp(*command, tmp_path / "without", "--json", "--plot", tmp_path / "p.svg").json
    position = np.array(found["position"])
    assert (position[0], position[-1], found["missing"]) == (0, 0.5, [3])
    assert found["damping"] == approx(symmetric_part(bump(width=0.06), position), abs=0.025)
    assert len(found["damping_sd"]) == len(position) and "resolution" in (
        tmp_path / "p.svg"
    ).read_text("utf-8")
    said = labapp(*command, tmp_path / "without").out
    assert float(said.split("peaks at ")[1].split()[0]) == approx(0.3, abs=0.02)
    assert "Nothing differs" in labapp(*command, tmp_path / "with").out
    labapp(*command, tmp_path / "absent").refused("absent")


def test_a_small_difference_of_pressure_is_no_damper():
    result = damping_profile(made(0, pressures=(900,)), made(1))
    assert profile_findings(result)[0].startswith("Nothing differs")


def test_swapped_campaigns_and_an_even_damping_are_told():
    damped = made(0, decay_rates(bump(), 24))
    assert "swapped" in profile_findings(damping_profile(made(1), damped))[0]
    assert "no place stands out" in profile_findings(damping_profile(made(0, 0.01), made(1)))[0]


def test_campaigns_that_cannot_be_compared():
    with pytest.raises(LabError, match=r"share no mode.*100 mbar"):
        damping_profile(made(0, pressures=(1e4,)), made(1))
    with pytest.raises(LabError, match="different gases"):
        damping_profile(made(0, gas="helium"), made(1))


def test_each_peak_is_named():
    for shape, places in (("two bumps", [0.15, 0.38]), ("the same in the middle", [0.5])):
        said = profile_findings(damping_profile(made(0, decay_rates(SHAPES[shape], 24)), made(1)))
        found = map(float, re.findall(r"(\S+) of the length", said[0]))
        assert list(found) == approx(places, abs=0.011)
