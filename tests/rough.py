"""Records from an untidy bench, written out from the formula and not from the simulator.

Each holds one driven mode of 8 µm among ten, split by about 1e-4, for 10 s, with one trouble.
"""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, signal

from analysis import fit_modes
from tests.records import NOISE, RATE, decay_rate, frequency

SECONDS = 10.0
NUMBERS = range(1, 11)
DRIVEN_UM = 8.0
STRETCHING = 23_940 / (32 * 119.9) * (np.pi / 1.097) ** 2 * 1e-12  # EAk²/32T of mode 1, per µm²
GAIN_SD = 0.03
KINDS = (
    "none",
    "drift",
    "whirl",
    "gap",
    "spike",
    "thump",
    "knock",
    "amplitude",
    "ambient",
    "mains",
    "calibration",
    "stranger",
)


@dataclass
class Rough:
    samples: np.ndarray
    rate: float
    driven: int
    vacuum: bool
    planted: dict  # the size and place of the trouble

    def decay_rate(self, n):
        return decay_rate(n, self.vacuum)


def rough_record(kinds, seed, rate=4000.0):
    """`kinds` are words from KINDS. Odd seeds are at 8 mbar. The noise has the rig's density."""
    rng, kinds = np.random.default_rng(seed), kinds.split()
    t = np.arange(round(SECONDS * rate)) / rate
    driven, vacuum = int(rng.integers(1, 9)), bool(seed % 2)
    noise, planted = NOISE * np.sqrt(rate / RATE), {}
    if "drift" in kinds:
        planted["drift"] = rng.choice([-1, 1]) * 10 ** rng.uniform(-6, -5)
    if "knock" in kinds:
        planted["knock_s"] = rng.uniform(3, 7)
    warped = t + planted.get("drift", 0) * t**2 / 2
    tilt, split = rng.uniform(0, np.pi), 1e-4 * rng.uniform(0.7, 1.3)
    axes = np.array([(np.cos(tilt), np.sin(tilt)), (-np.sin(tilt), np.cos(tilt))])

    record = np.zeros((len(t), 2))
    for n in NUMBERS:
        omega, gamma = 2 * np.pi * frequency(n), decay_rate(n, vacuum)
        poles = -gamma + 0.5j * split * omega * np.array([-1, 1])
        start = polarised(rng) * (DRIVEN_UM if n == driven else 1.2 / abs(n - driven) ** 1.5)
        motion = start * np.exp(np.outer(t, poles))
        if n == driven and "whirl" in kinds:
            size = rng.uniform(30, 160) / DRIVEN_UM
            motion = _whirling(t, size * start, poles, STRETCHING * omega * n**2)
        if n == driven and "amplitude" in kinds:  # Bernoulli's equation has a closed form
            excess = rng.uniform(0.05, 0.2)
            planted["beta"] = excess * gamma / DRIVEN_UM**2
            motion /= np.sqrt(1 - excess * np.expm1(-2 * gamma * t))[:, None]
        if "knock" in kinds:
            since = t - planted["knock_s"]
            motion += (
                0.4 / n * polarised(rng) * np.exp(np.outer(since, poles)) * (since > 0)[:, None]
            )
        if "ambient" in kinds:
            motion += shaken(rng, t, poles, 0.05)
        record += (motion * np.exp(1j * omega * warped)[:, None]).real @ axes

    if "calibration" in kinds:
        record = record @ (np.eye(2) + GAIN_SD * rng.standard_normal((2, 2)))
    record += noise * rng.standard_normal(record.shape)
    for kind in (kind for kind in ADDED if kind in kinds):
        record = ADDED[kind](record, t, rng, planted)
    return Rough(record, rate, driven, vacuum, planted)


def polarised(rng):
    mix = rng.uniform(0.4, 1.1)
    return np.array([np.cos(mix), np.sin(mix)]) * np.exp(1j * rng.uniform(0, 7, 2))


def _whirling(t, start, poles, c):
    def slope(_, u):
        return poles * u + 1j * c * (2 * np.vdot(u, u) * u + (u @ u) * u.conj())

    return integrate.solve_ivp(slope, t[[0, -1]], start, t_eval=t, rtol=1e-10, atol=1e-10).y.T


def shaken(rng, t, poles, rms):
    """Each polarisation's response to a white force, from rest."""
    kicks = rng.standard_normal((2, len(t), 2)).view(complex)[..., 0]
    kicks *= rms * np.sqrt(-poles[0].real * t[1] / 2)
    parts = zip(np.exp(poles * t[1]), kicks, strict=True)
    return np.column_stack([signal.lfilter([1], [1, -z], kick) for z, kick in parts])


def _gap(record, t, rng, planted):
    first = round(rng.uniform(0.1, 0.9) * len(t))
    planted["spoilt_s"] = [t[first]]
    return np.delete(record, slice(first, first + rng.integers(5, 41)), axis=0)


def _spikes(record, t, rng, planted):
    planted["spoilt_s"] = rng.uniform(0, SECONDS - 0.2, 5)
    for at in planted["spoilt_s"]:
        burst = np.flatnonzero((t >= at) & (t < at + 1e-3))
        record[burst] += 300 * rng.standard_normal((len(burst), 2))
    return record


def _thump(record, t, rng, planted):
    at = rng.uniform(0.5, 9)
    planted["spoilt_s"] = [at + 0.05]
    since = t[(t >= at) & (t < at + 0.3)][:, None] - at
    broad = 15 * NOISE / np.sqrt(t[1] * RATE) * rng.standard_normal((len(since), 2))
    table = 20 * np.sin(2 * np.pi * since * [19, 21.5])
    first = np.searchsorted(t, at)
    record[first : first + len(since)] += (broad + table) * np.cos(np.pi * since / 0.6)
    return record


def _mains(record, t, rng, planted):
    slow = 2 * np.pi * np.outer(t, rng.uniform(0.02, 0.1, 2)) + rng.uniform(0, 7, 2)
    phase = 2 * np.pi * np.cumsum(50 + 0.03 * np.sin(slow).sum(axis=1)) * t[1]
    for k in range(1, 40):
        record += 1 / np.sqrt(k) * np.cos(k * phase[:, None] + rng.uniform(0, 7, 2))
    return record


def _stranger(record, t, rng, planted):
    """Anywhere among the modes, and half the time within a few hertz of one."""
    apart = rng.choice([-1, 1]) * 10 ** rng.uniform(0.5, 1.9)
    planted["hertz"] = frequency(rng.integers(1, 9)) + apart
    planted["decay"], planted["size"] = rng.uniform(0.3, 3), rng.uniform(1, 6)
    tone = np.exp((2j * np.pi * planted["hertz"] - planted["decay"]) * t)
    return record + planted["size"] * np.outer(tone, polarised(rng)).real


ADDED = {"mains": _mains, "stranger": _stranger, "spike": _spikes, "thump": _thump, "gap": _gap}


def plain_norm(record, n):
    """The simplest rival, told the frequencies: least squares in each of 160 segments, and one
    exponential through the norm over the channels."""
    length = len(record.samples) // 160
    phases = 2 * np.pi * np.outer(np.arange(length) / record.rate, frequency(np.array(NUMBERS)))
    solver = np.linalg.pinv(np.hstack([np.cos(phases), np.sin(phases)]))
    rows = solver[[n - 1, len(NUMBERS) + n - 1]]
    energy = ((rows @ record.samples[: 160 * length].reshape(160, length, 2)) ** 2).sum(axis=(1, 2))
    norm = np.sqrt(np.maximum(energy - 2 * NOISE**2 * record.rate / RATE * (rows**2).sum(), 0))
    t = np.arange(160) * length / record.rate
    start = (norm[0], record.decay_rate(n))
    return optimize.curve_fit(lambda t, a, rate: a * np.exp(-rate * t), t, norm, start)[0][1]


@dataclass
class Summary:
    """Of the driven modes, but for `worst`."""

    reliable: float
    error: float  # rms and relative, of those that are reliable
    plain_error: float  # the rival's, on the same records
    covered: float  # the share of 95 % intervals that hold the truth
    all_covered: float  # the same for every reliable mode
    worst: float  # the largest error of any reliable mode, in its error bars


def run_kind(kind, seeds, rate=4000.0):
    errors, plain, driven, every = [], [], [], []
    for seed in seeds:
        record = rough_record(kind, seed, rate)
        gain_sd = GAIN_SD if "calibration" in kind else 0.0
        fit = fit_modes(record.samples, rate, fundamental=166.8, gain_sd=gain_sd)
        for mode in (mode for mode in fit.modes if mode.reliable):
            truth = record.decay_rate(mode.mode)
            every.append(abs(mode.decay_rate - truth) / mode.decay_rate_sd)
            if mode.mode == record.driven:
                driven.append(every[-1])
                errors.append(mode.decay_rate / truth - 1)
                plain.append(plain_norm(record, mode.mode) / truth - 1)
    return Summary(
        reliable=len(errors) / len(seeds),
        error=np.sqrt(np.mean(np.square(errors))),
        plain_error=np.sqrt(np.mean(np.square(plain))),
        covered=np.mean(np.array(driven) < 1.96),
        all_covered=np.mean(np.array(every) < 1.96),
        worst=max(every),
    )
