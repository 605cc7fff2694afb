"""Campaigns whose inputs are wrong by their stated uncertainty, written out from the formulas."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from analysis.physics import Gas, Observations, Uncertainty, Wire, fit_physics
from analysis.physics.damping import in_gas
from analysis.physics.frequencies import frequencies_at

STATED, SD = Wire(tension_n=131), Uncertainty()
TRUTH = {
    "tension at the start, in vacuum": 119.9,
    "creep": -0.3,
    "tension per pressure": -0.7,
    "support loss": 0.02,
    "friction": 4e-6,
}
GAUGE_NOISE, RATE_SD = 3e-4, 1e-3
SHOT_S, PUMPING_S = 12.0, 60.0


@dataclass(frozen=True)
class Design:
    gas: str = "air"
    pressures: tuple = (101325, 3e4, 1e4, 3e3, 800)
    modes: tuple = (1, 2, 3, 4, 5, 6)
    repeats: int = 1
    hz_sd: float = 2e-4
    wander_n: float = 0.0  # in an hour
    settling_n_per_bar: float = 0.0
    irregular_loss: float = 0.0  # in 1/s: the deviation of each mode's own loss from a smooth law
    scatter: float = 0.0  # beyond the error bars, as a share; and the same for all of a step
    step_scatter: float = 0.0
    repeats_agree: bool = False  # whether the repeats of a mode in a step share their scatter
    mode_offset: float = 0.0  # the deviation of each mode from the string's series, as a share
    slips: tuple = ()  # of the tension: the number of shots before each, and the share gained
    # What is true, but not told to the fit.
    slip: float = 1.0  # 0 gives Lin's law
    gas_scale: float = 1.0
    true_gas: str = ""
    gauge_zero_pa: float = 0.0  # the reading less the truth
    gauge_factor: float = 1.0
    diameter_factor: float = 1.0
    mode_power: float = 0.0  # the gas's damping is multiplied by (n / 3) to this power


THIRTY = Design(pressures=tuple(np.geomspace(101325, 800, 8)), modes=tuple(range(1, 31)))
IRREGULAR = Design(irregular_loss=3e-3, scatter=4e-3)
LARGE = replace(IRREGULAR, pressures=tuple(np.geomspace(101325, 800, 6)), modes=tuple(range(1, 25)))
DESIGNS = {
    "6 modes at 5 pressures": Design(),
    "30 modes at 8 pressures": THIRTY,
    "the same, with an unsteady tension": replace(THIRTY, wander_n=0.02, settling_n_per_bar=0.05),
    "6 modes at 5 pressures, unsteady": Design(wander_n=0.02, settling_n_per_bar=0.05),
    "helium down to 0.01 mbar": Design(
        "helium", tuple(np.geomspace(101325, 1, 8)), (1, 2, 4, 7, 10, 15, 20), repeats=2
    ),
}


def campaign(design, seed, sd=SD, clamping=None):
    """The observations, and the true parameters. The ends are anywhere from hinged to clamped."""
    rng = np.random.default_rng(seed)
    keys = ("length_m", "diameter_m", "density_kg_m3")
    wire = replace(STATED, **{k: rng.normal(getattr(STATED, k), getattr(sd, k)) for k in keys})
    wire = replace(wire, diameter_m=wire.diameter_m * design.diameter_factor)
    gauge, kelvins, slip = rng.normal((1, 293.15, 1), (sd.gauge, sd.temperature_k, sd.slip))
    clamping = rng.uniform() if clamping is None else clamping

    shots = np.repeat(design.modes, design.repeats).astype(float)
    step = np.repeat(np.arange(len(design.pressures)), len(shots))
    n, pascals = np.tile(shots, len(design.pressures)), np.array(design.pressures)[step]
    time_s = SHOT_S * np.arange(len(n)) + PUMPING_S * step
    start_n, creep, squeeze, support, friction = TRUTH.values()
    tension_n = start_n + creep * time_s / 3600 + squeeze * pascals / 1e5
    strides = design.wander_n * np.sqrt(np.diff(time_s, prepend=0) / 3600)
    tension_n += np.cumsum(strides * rng.normal(size=len(n)))
    for k, change in enumerate(np.diff(design.pressures, prepend=101325) / 1e5):
        since_s = np.abs(time_s - time_s[step == k][0] + PUMPING_S / 3)
        tension_n -= (step >= k) * design.settling_n_per_bar * change * np.exp(-since_s / 80)

    for before, share in design.slips:
        tension_n[before:] += share * start_n

    hinged, clamped = (
        frequencies_at(wire, n, ends, tension_n, wire.bending_stiffness)
        for ends in ("hinged", "clamped")
    )
    omega = hinged + clamping * (clamped - hinged)
    rough = np.random.default_rng([seed, 1])  # so that the other draws are the same without it
    own_loss, own_offset = rough.normal(size=(2, max(design.modes) + 1))[:, n.astype(int)]
    omega *= 1 + design.mode_offset * own_offset
    gas = Gas(pascals, design.true_gas or design.gas, kelvins)
    values = in_gas(wire, gas, omega, design.slip * slip)
    scale = design.gas_scale * (n / 3) ** design.mode_power
    losses = support + friction * omega / 2 + design.irregular_loss * own_loss
    rates = -scale * values.real + losses
    alike = design.repeats if design.repeats_agree else 1
    rates *= 1 + np.repeat(rough.normal(0, design.scatter, len(n) // alike), alike)
    rates *= 1 + rough.normal(0, design.step_scatter, len(design.pressures))[step]
    readings_pa = design.gauge_factor * pascals / gauge + design.gauge_zero_pa
    data = Observations(
        mode=n,
        pressure_pa=readings_pa * rng.normal(1, GAUGE_NOISE, len(n)),
        step=step,
        frequency_hz=rng.normal(values.imag / (2 * np.pi), design.hz_sd),
        frequency_sd_hz=np.full(len(n), design.hz_sd),
        decay_rate=rng.normal(rates, RATE_SD * rates),
        decay_rate_sd=RATE_SD * rates,
        time_s=time_s,
        gas=design.gas,
    )
    truth = TRUTH | {"bending stiffness": wire.bending_stiffness}
    if design.irregular_loss:
        truth["vacuum_loss"] = {int(mode): losses[n == mode].mean() for mode in design.modes}
    return data, truth


def coverage(design, seeds, fit=lambda data: fit_physics(STATED, data, SD)):
    """By parameter, the share of campaigns whose 95 % interval holds the truth; and the share of
    campaigns in which some model is said to fail."""
    held, failed = defaultdict(list), []
    for seed in seeds:
        data, truth = campaign(design, seed)
        found = fit(data)
        quoted = {one.name: one for one in found.parameters}
        for name, value in truth.items():
            one = quoted.get(name)
            held[name].append(one is not None and abs(one.value - value) < 1.96 * one.total_sd)
        failed.append(bool(found.failures))
    return {name: np.mean(shares) for name, shares in held.items()}, np.mean(failed)


def gas_trials(design, seeds, sd=SD):
    """For each campaign: the fit; the gas scale's distance from the truth, in errors; and those of
    the vacuum losses. With exact inputs, the errors are the statistical ones."""
    for seed in seeds:
        data, truth = campaign(design, seed, sd)
        fit = fit_physics(STATED, data, SD)
        test = fit.gas_test.used
        truths = [design.gas_scale, *truth["vacuum_loss"].values()]
        found = [test.gas_scale, *test.vacuum_loss.values()]
        off = [
            (one.value - true) / (one.total_sd if sd == SD else one.sd)
            for one, true in zip(found, truths, strict=True)
        ]
        yield fit, off[0], off[1:]
