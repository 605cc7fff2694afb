from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from labapp import (
    LabError,
    ModeNotExcited,
    StringBroken,
    fit_file,
    fit_run,
    load_run,
    make_sequence,
    open_rig,
    run_sequence,
)
from tests import fake_gauges


def true_hz(rig, mode):
    return rig.world.true_eigenvalues()[mode - 1].imag.mean() / (2 * np.pi)


@pytest.mark.parametrize("nominal_n", [108, 133])
def test_the_fundamental_is_found_from_a_tension_10_percent_off(quick_rig, nominal_n):
    with open_rig(quick_rig(f"[string]\ntension_n = {nominal_n}")) as rig:
        assert rig.find_resonances([1, 9]) == approx({n: true_hz(rig, n) for n in (1, 9)}, abs=0.1)


@pytest.mark.parametrize(
    ("wire", "losses", "pressure_pa", "q"),
    [
        ({}, {"support_loss": 5}, 101325, 100),
        ({"diameter_m": 1e-3, "tension_n": 800}, {"support_loss": 5}, 101325, 100),
        ({"diameter_m": 1e-3, "tension_n": 800}, {"support_loss": 0.002}, 800, 3e4),
        (
            {"diameter_m": 3e-3, "tension_n": 7000},
            {"support_loss": 0, "friction_loss": 1e-6},
            0.1,
            1e6,
        ),
    ],
)
def test_a_string_of_any_q_is_found_and_rung(night, wire, losses, pressure_pa, q):
    true_n = wire.get("tension_n", 119.9)
    rig = night.set_up(
        string=wire | {"tension_n": 1.08 * true_n},
        sim=losses | {"tension_n": true_n},
        gauge={"driver": "manual"},  # by which the chamber goes below what its pump can reach
    )
    rig.operator.ask = lambda question: f"{pressure_pa} Pa"
    outcome = night.run(pressures=f"{pressure_pa} Pa", modes=[1, 2, 5], repeats=3)
    value = rig.world.true_eigenvalues()[0, 0]
    assert value.imag / (-2 * value.real) == approx(q, rel=0.3)
    assert len(outcome.saved) == 9 and not [w for w in night.said("warning") if "No retakes" in w]
    # A record of 1 s is too short for the decay of a high Q. Nothing else may be wrong with a run.
    assert all("No decay shows" in why for why in outcome.unusable.values())
    assert f"Kept although bad: {len(outcome.unusable) if q > 100 else 'none'}." in outcome.summary
    for path in outcome.saved:
        info = load_run(path).info
        assert info.drive_hz == approx(true_hz(rig, info.driven_mode), abs=0.15)


@pytest.mark.parametrize("mode", [2, 3])
def test_an_overtone_is_not_taken_for_the_fundamental(night, mode):
    """A radius typed for the diameter doubles the pitch expected, as 4 times the tension does."""
    night.set_up(rate_hz=10_000, string={"tension_n": 119.9 * mode**2})
    with pytest.raises(LabError, match=f"is mode {mode}, not the fundamental.* 166.8 Hz"):
        night.run(modes=1)
    assert not night.names


def test_the_first_shot_of_a_mode_is_as_strong_as_the_rest(night):
    """Although the search has left modes 1 and 2 ringing, and mode 2's drive rings mode 4."""
    night.run(pressures="8 mbar", modes=[1, 2, 4], repeats=2, wait_s=30)
    volts = [load_run(night.folder / name).info.drive_v for name in night.names]
    assert volts[::2] == approx(volts[1::2], rel=0.15)


@pytest.mark.parametrize("seed", [1, 3])
def test_the_skirts_of_strong_neighbours_are_not_taken_for_a_mode_with_a_node(night, seed):
    night.set_up(sim={"coil_position": 0.5, "seed": seed})
    outcome = night.run(pressures=["100 mbar", "50 mbar"], record_s=10)
    assert [name[-11:] for name in night.names] == ["mode01_1.h5"] * 2 and not outcome.gaps


def test_nor_is_the_detectors_harmonic_of_the_fundamental(night):
    with night.set_up(sim={"coil_position": 0.4, "detector_position": 0.5}) as rig:
        rig.set_pressure("8 mbar")
        assert rig.find_resonances([1, 2])[2] is None


def test_a_shot_that_is_far_too_strong_is_retaken(night):
    with night.set_up() as rig:
        rig.find_resonances([1])
        rig.tracker.tuning.gains[1] /= 3  # as when the amplifier cuts out in the test shot
        (path,) = night.run(modes=1, record_s=2).saved
    assert fit_file(path).own_modes[0].amplitude < 12e-6


def test_spikes_that_clip_do_not_lower_the_drive(night):
    night.set_up(sim={"spikes_per_minute": 30, "spike_v": 10})
    runs = [load_run(path) for path in night.run(modes=4, repeats=8, record_s=3, wait_s=8).saved]
    assert sum(run.info.clipped_samples > 0 for run in runs) >= 3
    assert [fit_run(run).fit.mode(4).amplitude for run in runs[1:]] == approx([8e-6] * 7, rel=0.1)


@pytest.mark.slow
def test_every_excitable_mode_is_hit_at_both_pressures_under_creep(quick_rig, tmp_path):
    truth = {}

    def note(event):
        if event.kind == "saved":
            truth[event.path] = rig.world.true_eigenvalues().mean(axis=1)

    settings = "[string]\ntension_n = 131\n[sim]\ncreep_per_hour = 0.005"
    plan = make_sequence(pressures=["1 atm", "8 mbar"], modes="1-30", record_s=4)
    with open_rig(quick_rig(settings, rate_hz=25_000)) as rig:
        outcome = run_sequence(plan, rig, tmp_path / "c", on_event=note)
    assert [name.split("_")[2] for name in outcome.skipped] == ["mode17"] * 2  # the coil is at L/17
    assert all("node" in reason for reason in outcome.skipped.values())
    assert len(outcome.saved) == 58
    for path, values in truth.items():
        result = fit_file(path)
        mode, value = result.fit.mode(result.info.driven_mode), values[result.info.driven_mode - 1]
        assert result.info.drive_hz == approx(value.imag / (2 * np.pi), abs=0.5)
        assert mode.reliable and 1.5e-6 < mode.amplitude < 20e-6
        assert mode.decay_rate == approx(-value.real, abs=4.5 * mode.decay_rate_sd)


@pytest.mark.parametrize("amplitude_um", [2, 15])
def test_the_drive_is_scaled_to_the_amplitude(quick_rig, amplitude_um):
    with open_rig(quick_rig()) as rig:
        rig.find_resonances([5])
        rig.world.clock.sleep(60)
        run = rig.ring_down(5, amplitude_um=amplitude_um, record_s=2)
    assert fit_run(run).fit.mode(5).amplitude == approx(amplitude_um * 1e-6, rel=0.1)


def test_an_amplitude_past_the_calibration_is_cut_down(quick_rig):
    with open_rig(quick_rig()) as rig:
        result = fit_run(rig.ring_down(4, amplitude_um=500, record_s=2))
    assert result.outside_samples == 0
    assert result.fit.mode(4).amplitude > 15e-6


@pytest.mark.parametrize("change", [0.999, 0.95], ids=["missed", "lost"])
def test_a_sudden_change_of_tension_is_followed(quick_rig, change):
    with open_rig(quick_rig()) as rig:
        rig.ring_down(12, record_s=2)
        rig.world.clock.sleep(60)
        rig.world.string.wire = replace(rig.world.string.wire, tension_n=119.9 * change)
        assert rig.ring_down(12, record_s=2).info.drive_hz == approx(true_hz(rig, 12), abs=0.2)


@pytest.mark.parametrize(("retakes", "kept_aside", "clipped"), [(2, 1, False), (0, 0, True)])
def test_a_clipped_shot_is_retaken_and_kept_aside(
    quick_rig, tmp_path, retakes, kept_aside, clipped
):
    plan = make_sequence(pressures="1 atm", modes=4, record_s=2, retakes=retakes)
    with open_rig(quick_rig()) as rig:
        rig.find_resonances([4])
        rig.tracker.tuning.gains[4] /= 16  # so that the first take is far too hard
        (path,) = run_sequence(plan, rig, tmp_path / "c").saved
    assert len(list((tmp_path / "c").glob("retakes/*"))) == kept_aside
    assert fit_file(path).fit.mode(4).reliable != clipped


def test_a_node_a_broken_string_and_a_detector_off_centre_are_told_apart(quick_rig):
    with open_rig(quick_rig("[sim]\ncoil_position = 0.25")) as rig:
        with pytest.raises(ModeNotExcited, match="node"):
            rig.ring_down(4)
        rig.world.detector.move_to(150e-6, 0)
        with pytest.raises(LabError, match="Centre it"):
            rig.ring_down(5)
        rig.world.detector.move_to(0, 0)
        rig.world.faults.inject("string-broken")
        with pytest.raises(StringBroken):
            rig.ring_down(1)


@pytest.mark.parametrize("seed", [0, 1, 7])
def test_a_string_that_breaks_in_mid_record_gives_no_trusted_number(quick_rig, seed):
    with open_rig(quick_rig(f"[sim]\nseed = {seed}")) as rig:
        rig.find_resonances([2])
        rig.world.faults.inject("string-broken", after_s=8)
        assert not fit_run(rig.ring_down(2)).fit.mode(2).reliable


@pytest.mark.slow
def test_a_whole_sequence_through_the_real_drivers(
    daqmx, serve, write, labapp, tmp_path, monkeypatch
):
    """nidaqmx over the stand-in library, and pyvisa to a gauge and a controller on sockets."""
    world = daqmx.world
    gauge = serve(fake_gauges.Pfeiffer(lambda: world.chamber.pressure_pa))
    controller = serve(fake_gauges.Alicat(lambda: world.chamber.pressure_pa))
    controller.instrument.on_setpoint = world.chamber.jump_to
    rig = write(
        "rig.toml",
        f"""
        [daq]
        rate_hz = 30000
        temperature = {{ channel = "ai3", per_volt = 100 }}
        [coil]
        max_duty = 1
        [gauge]
        driver = "pfeiffer-tpg"
        resource = "{gauge.resource}"
        [controller]
        driver = "alicat"
        resource = "{controller.resource}"
        unit = "mbar"
        [string]
        tension_n = 131
        [calibration]
        file = "cal.json"
        """,
    )

    def turn_the_micrometers(question):
        x, y = [float(word) * 1e-6 for word in question.split() if word[0] in "+-"] or (0, 0)
        world.detector.move_to(x, y)
        return ""

    monkeypatch.setattr("builtins.input", turn_the_micrometers)
    assert labapp("scan", "--rig", rig, "--out", tmp_path / "cal.json").status == 0
    plan = 'pressures = ["1 atm", "8 mbar"]\nmodes = [1, 6]\nrecord_s = 5\n[steady]\nhold_s = 0'
    assert (
        labapp(
            "run", write("s.toml", plan), "--rig", rig, "--out", tmp_path / "c", "--no-report"
        ).status
        == 0
    )

    runs = labapp("analyze", tmp_path / "c", "--json").json["runs"]
    assert [run["pressure_pa"] for run in runs] == approx([101325, 101325, 800, 800], rel=1e-3)
    for run in runs:
        value = world.string.eigenvalues(run["pressure_pa"])[run["driven_mode"] - 1].mean()
        (mode,) = (mode for mode in run["modes"] if mode["mode"] == run["driven_mode"])
        assert mode["decay_rate"] == approx(-value.real, abs=4 * mode["decay_rate_sd"])
        assert mode["frequency_hz"] == approx(value.imag / (2 * np.pi), abs=0.01)
        assert mode["reliable"] and mode["decay_rate_sd"] < 0.01 * mode["decay_rate"]
    info = labapp("info", tmp_path / "c" / runs[0]["file"], "--json").json
    assert (info["rate_hz"], info["temperature_k"]) == approx((20e6 / 666, 293.15), rel=1e-4)
    assert "USB-6251" in info["daq"] and "Pfeiffer" in info["gauge"]
    assert daqmx.output_v == 0
    assert all(not waveform[-8:].any() and waveform.max() <= 5 for waveform in daqmx.sent)


@pytest.mark.parametrize(
    "law", ['unit = "atm"\nb = 0.1', 'unit = "mbar"\nlaw = "log"\nc = 6.143\nd = 1.283']
)
def test_a_real_daq_with_an_analog_gauge(daqmx, write, law):
    with open_rig(write("rig.toml", f'[gauge]\ndriver = "analog"\nchannel = "ai4"\n{law}')) as rig:
        assert rig.pressure_pa() == approx(101325, rel=0.005)


def test_a_simulated_string_feels_a_real_gauges_pressure(quick_rig, serve):
    server = serve(fake_gauges.Mks(lambda: 5000.0))
    settings = f'[coil]\nmax_duty = 1\n[gauge]\ndriver = "mks-900"\nresource = "{server.resource}"'
    with open_rig(quick_rig(settings)) as rig:
        rig.pressure_pa()
        run = rig.shot(166.82, 1.5, drive_s=0.5, record_s=5)
        expected = -rig.world.string.eigenvalues(5000)[0, 0].real
    assert run.info.simulated
    assert fit_run(run).fit.mode(1).decay_rate == approx(expected, rel=0.03)


def test_repeats_at_low_pressure_survive_whatever_still_rings(quick_rig):
    warnings, pauses = [], np.random.default_rng(0).uniform(0, 1, 20)
    with open_rig(quick_rig(rate_hz=5000), on_event=warnings.append) as rig:
        rig.set_pressure("8 mbar")
        for pause_s in pauses:  # so that each drive meets the last ring-down at another phase
            rig.world.clock.skip(pause_s)
            rig.ring_down(1, record_s=3)
    assert sum(event.kind == "warning" for event in warnings) <= 2
