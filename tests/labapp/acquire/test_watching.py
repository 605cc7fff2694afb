"""The live spectrum, the sweep's curve, and what is said of the pump."""

import numpy as np
import pytest
import scipy
from pytest import approx

import labapp
from drivers.protocols import Timing
from labapp.acquire.instruments.chamber import Target
from labapp.acquire.instruments.drive import Drive
from labapp.acquire.instruments.pump import pump_state
from labapp.acquire.live import summary
from labapp.acquire.live.feeds import Block, LiveFeed
from labapp.acquire.live.sweep import transfer_function
from labapp.settings.sequence import Steadiness

RATE = 4000
TIMING = Timing(rate_hz=RATE, output_rate_hz=RATE, skew_s=0, scaling=((0, 1e-4),) * 2)


@pytest.mark.parametrize("sweep_hz", [2, 60])
def test_a_sweep_far_too_quick_for_a_steady_state_gives_the_oscillators_lorentzian(sweep_hz):
    omega, gamma, drive = 2 * np.pi * 100, 0.3, Drive(100.2, 2.0, 3.0, sweep_hz)
    force = np.pad(drive.waveform(RATE) ** 2, (0, 20 * RATE))
    pole = complex(-gamma, np.sqrt(omega**2 - gamma**2))
    impulse = np.exp(pole * np.arange(len(force)) / RATE).imag / pole.imag
    motion = scipy.signal.fftconvolve(force, impulse)[: len(force)] / RATE
    first_hz, step_hz, response = transfer_function(motion[:, None] + 5.0, RATE, drive)
    w = 2 * np.pi * (first_hz + step_hz * np.arange(len(response)))
    truth = 1 / np.abs(omega**2 - w**2 + 2j * gamma * w)
    assert np.abs(response - truth).max() < 0.01 * truth.max()
    assert (w[0], w[-1]) == approx(2 * np.pi * (100.2 + np.array([-0.5, 0.5]) * sweep_hz), rel=1e-3)


def test_averaging_smooths_the_floor_and_keeps_a_tone(monkeypatch):
    random, feed, now = np.random.default_rng(0), LiveFeed(), [0.0]
    monkeypatch.setattr(summary.time, "monotonic", lambda: now[0])
    plain, averaging = summary.Analyser(), summary.Analyser()
    tone = 1000 * np.sin(2 * np.pi * 500 * np.arange(RATE // 10) / RATE)[:, None]
    for count in range(160):
        feed.add(
            Block((tone + random.normal(0, 300, (len(tone), 2))).astype(np.int16), TIMING, None)
        )
        now[0] += 0.1
        if count % 3 == 0:
            single, mean = plain.summarise(feed, False, 0), averaging.summarise(feed, False, 16)
    floors = [one.spectra[0].between(600, 1900)[1] for one in (single, mean)]
    assert floors[1].std() < floors[0].std() / 3
    assert mean.spectra[0].between(499, 501)[1].max() == approx(0.1, rel=0.01)
    feed.restart(driven=True)
    feed.add(Block(np.zeros((RATE // 10, 2), np.int16), TIMING, None))
    assert averaging.summarise(feed, False, 16).spectra[0].values.max() == 0


def test_what_is_said_of_the_pump(quick_rig):
    with labapp.open_rig(quick_rig()) as rig:
        assert "has not set" in pump_state(rig.chamber).words
        rig.set_pressure("100 mbar")
        assert "holds 100 mbar" in pump_state(rig.chamber).words
        assert not pump_state(rig.chamber).may_be_moving
        rig.chamber.setpoint = Target(1e5, Steadiness())
        assert "letting gas in" in pump_state(rig.chamber).words
        rig.chamber.setpoint = Target(1e3, Steadiness(), by_hand=True)  # beside the controller
        rig.chamber.stay()
        assert "by hand" in pump_state(rig.chamber).words
        rig.world.faults.inject("gauge-silent")
        rig.chamber.stay()
        assert "valves are closed" in pump_state(rig.chamber).words
    with labapp.open_rig(quick_rig('[controller]\ndriver = "none"'), on_event=print) as rig:
        rig.set_pressure("100 mbar")
        assert "unless you have closed its valve" in pump_state(rig.chamber).words
        rig.chamber.stay()
        assert "by hand" in pump_state(rig.chamber).words


def test_a_typed_pressure_that_has_left_its_step_is_asked_for_again(quick_rig):
    answers, target = ["100 mbar", "130 mbar", "101 mbar"], Target(1e4, Steadiness())
    with labapp.open_rig(quick_rig('[gauge]\ndriver = "manual"'), on_event=print) as rig:
        rig.operator.ask = lambda question: answers.pop(0)
        rig.chamber.go_to(target)
        rig.chamber.doubt_typed()
        assert rig.chamber.hold(target) and rig.chamber.read() == approx(101e2) and not answers
