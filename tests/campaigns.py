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


THIRTY = Design(pressures=tuple(np.geomspace(101325, 800, 8)), modes=tuple(range(1, 31)))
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

    hinged, clamped = (
        frequencies_at(wire, n, ends, tension_n, wire.bending_stiffness)
        for ends in ("hinged", "clamped")
    )
    omega = hinged + clamping * (clamped - hinged)
    values = in_gas(wire, Gas(pascals, design.gas, kelvins), omega, slip)
    rates = -values.real + support + friction * omega / 2
    data = Observations(
        mode=n,
        pressure_pa=pascals / gauge * rng.normal(1, GAUGE_NOISE, len(n)),
        step=step,
        frequency_hz=rng.normal(values.imag / (2 * np.pi), design.hz_sd),
        frequency_sd_hz=np.full(len(n), design.hz_sd),
        decay_rate=rng.normal(rates, RATE_SD * rates),
        decay_rate_sd=RATE_SD * rates,
        time_s=time_s,
        gas=design.gas,
    )
    return data, TRUTH | {"bending stiffness": wire.bending_stiffness}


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
