"""Any option that a message proposes succeeds when it is typed, and gives the right answer."""

import re
import shlex

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from pytest import approx

from labapp import fit_file

RATE, COUNT, HZ, DECAY = 2500, 2400, 173.0, 3.0
OPTION = r'--(?:start|stop|rate|channels) (?:"[^"]*"|[\w.,/+-]*\w)'
FAULTS = ("gaps", "jitter", "descending", "ticks", "over-range", "two runs", "levels")
MOST_STEPS = 4  # a file has at most three faults, and a message names one at a time


def proposals(message):
    """Each alternative, as a list of words. HZ stands for what the user knows."""
    found = re.findall(rf"{OPTION}(?: {OPTION})*", message.replace("--rate HZ", f"--rate {RATE}"))
    return [shlex.split(one) for one in found]


def recording(faults, seed):
    random = np.random.default_rng(seed)
    t = np.arange(COUNT) / RATE
    if "gaps" in faults:
        for row in random.integers(1, COUNT, random.integers(1, 3)):
            t[row:] += random.choice([1, 2, 40]) / RATE
    values = np.exp(-DECAY * t) * np.cos(2 * np.pi * HZ * t) + random.normal(0, 1e-3, COUNT)
    cells = [f"{value:.5f}" for value in values]
    if "over-range" in faults:
        for row in random.integers(0, 200, 3):
            cells[row] = random.choice(["∞", "-Infinity", "9.9E+37", "OVER"])
    if "jitter" in faults:
        t = t + random.uniform(-1, 1, COUNT) * random.choice([0.3, 0.4]) / RATE
    t = (-t if "descending" in faults else t) + random.choice([0, -0.25, 1000])
    columns = {"t (ms)": np.round(t * 1e3, 5), "x": cells}
    if "ticks" in faults:
        columns = {"timestamp": np.round(t * 6e7).astype(np.int64), "x": cells}
    if "levels" in faults:
        columns["level (dB)"] = np.round(20 * np.log10(np.abs(values)), 2)
    if "two runs" in faults:
        columns |= {"t (s) Run 2": np.arange(COUNT) / 1000, "x Run 2": np.round(values[::-1], 5)}
    rows = zip(*columns.values(), strict=True)
    return "\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)])


def follow(labapp, command, steps=MOST_STEPS):
    """The replies that every chain of proposals ends in."""
    reply = labapp(*command)
    if reply.status == 0:
        return [reply]
    assert steps and proposals(reply.err), (command, reply.err)
    ends = []
    for words in proposals(reply.err):
        assert " ".join(words) not in " ".join(map(str, command)), (command, reply.err)
        ends += follow(labapp, [*command, *words], steps - 1)
    return ends


ANY_FAULTS = given(
    faults=st.sets(st.sampled_from(FAULTS), min_size=1, max_size=3), seed=st.integers(0, 999)
)
SHARED_FIXTURES = [HealthCheck.function_scoped_fixture]


@settings(suppress_health_check=SHARED_FIXTURES, max_examples=3)
@ANY_FAULTS
@example(faults={"gaps", "jitter"}, seed=1)
@example(faults={"gaps", "over-range"}, seed=434)
def test_whatever_is_proposed_works(labapp, write, faults, seed):
    check_proposals(labapp, write, faults, seed)


@pytest.mark.slow
@settings(suppress_health_check=SHARED_FIXTURES, max_examples=40)
@ANY_FAULTS
def test_whatever_is_proposed_works_on_many_files(labapp, write, faults, seed):
    check_proposals(labapp, write, faults, seed)


def check_proposals(labapp, write, faults, seed):
    path = write("a.csv", recording(faults, seed))
    for reply in follow(labapp, ["fit", path, "--json"]):
        assert reply.json["channels"] == ["x"]
        if "gaps" in faults and re.search("gap|descend", reply.err):
            continue  # the times were overruled, and the warning says that this may be wrong
        mode = reply.json["modes"][0]
        assert mode["frequency_hz"] == approx(HZ, abs=0.01), reply.err
        assert mode["decay_rate"] == approx(DECAY, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("gaps", "has a gap"),
        ("jitter", "clock jitters"),
        ("descending", "all descend"),
        ("ticks", "ticks of a clock"),
        ("over-range", "over-range"),
        ("two runs", "not belong together"),
        ("levels", "dB scale"),
    ],
)
def test_the_cause_is_named_and_the_advice_serves_each_command(
    labapp, write, tmp_path, fault, cause
):
    path = write("a.csv", recording({fault}, 4))
    reply = labapp("info", path)
    reply.refused(cause)
    advice = proposals(reply.err)[0]
    assert labapp("info", path, *advice, "--json").json["rate_hz"] == RATE
    assert labapp("import", path, *advice, "--out", tmp_path, "--pressure", "1 atm").status == 0
    result = fit_file(tmp_path / "a.h5")
    assert result.channels == ("x",)
    assert result.fit.modes[0].decay_rate == approx(DECAY, rel=0.01)


def test_a_fit_names_its_channels(labapp, write):
    path = write("a.csv", recording({"two runs"}, 0))
    assert "Channels fitted: x." in labapp("fit", path, "--channels", 1).out


def test_a_stretch_too_short_to_fit_is_not_proposed(labapp, write):
    lines = recording(set(), 0).split("\n")
    reply = labapp("fit", write("a.csv", "\n".join(lines[:400] + lines[410:800])))
    reply.refused("gap after sample 399", "long enough")
    assert "--stop" not in reply.err and "--start" not in reply.err


def test_a_fit_that_fails_says_how_the_file_was_read(labapp, write):
    pairs = "".join(f"{k // 2 / RATE},{np.sin(k // 2) + k % 2}\n" for k in range(600))
    labapp("fit", write("a.csv", "t (s),v\n" + pairs)).refused("too short", "min/max pairs")
