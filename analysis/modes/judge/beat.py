"""The error bars of a round string that one detector watches.

Its two polarisations, Δ apart, interfere in that detector, which sees the power

    exp(−2γt) · (A + B cos Δt + C sin Δt).

Within less than a beat, the bracket passes for a change of γ. The phase could tell the two apart
only if the pitch stood still, and it does not. A beat also hides a damping that starts a share ε
above γ, which divides that power by 1 + ε (1 − exp(−2γt)). So the power alone is fitted, on a grid
of γ, ε and Δ.
A, B and C are linear and of one size, and are integrated out. Each point of the grid then has its
probability, and the error bar is what covers the likely ones.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats
from analysis.modes.judge.modes import BOUND_DEVIATIONS, TURN, rate_tests
from analysis.modes.result import Mode, ModeFit, Trace
from analysis.modes.significance import is_misfit

RINGING = 3.0  # lifetimes, after which a record adds little. The grid's unit of time is that long
SLOWEST_BEAT, FASTEST_BEAT = 0.1, 30.0  # radians. The one moves no rate, and the other is resolved
SPLITS, RATES = 32, 41  # the grid's size
NEAR_A_SPLIT = np.linspace(-0.5, 0.5, 21)  # radians, to each side of one that is resolved
EXCESSES = np.array([0, 0.02, 0.06, 0.15, 0.4])  # ε
EXCESS_ODDS = np.array([0.9, 0.025, 0.025, 0.025, 0.025])  # most strings show none
RATE_REACH = 3.0  # to each side of the fitted rate, at first
LOOKS = 3  # each is on a finer grid of rates, around what the last found likely
UNLIKELY = 30.0  # in χ², above the best
SIZE = 2.0  # of A, B and C over the mean power. Half or twice this changes little
COVERED, COVERED_DEVIATIONS = 0.997, 3.0
SMOOTHING = 9  # segments, for the power that sets each one's noise
OTHER_CAUSES = {"step", "ambient_drive", "amplitude_dependent"}  # which this model does not hold


@dataclass(frozen=True, eq=False)
class Beats:
    rates: Floats
    splits: Floats  # in rad/s
    odds: Floats  # (rates, splits), summing to 1
    explains: bool  # the power, down to its noise


def allowing_for_beats(fit: ModeFit) -> ModeFit:
    """A fit to one channel, with error bars that allow for whatever beat it may hide."""
    modes = (_judged(mode, mode.trace) if mode.trace else mode for mode in fit.modes)
    return replace(fit, modes=tuple(modes))


def _judged(mode: Mode, trace: Trace) -> Mode:
    beats = _beats(mode, trace)
    rate_sd = _covering_sd(np.abs(beats.rates - mode.decay_rate), beats.odds.sum(axis=1))
    if not beats.explains or OTHER_CAUSES & set(mode.flags):
        rate_sd = max(rate_sd, mode.decay_rate_sd)
    omega_sd = rate_sd  # a beat that moves the one unseen moves the other as much
    if mode.split_hz is None:  # the frequency may be that of either polarisation
        omega_sd = max(omega_sd, float(beats.odds.sum(axis=0) @ beats.splits) / 2)

    tests = rate_tests(np.array(mode.decay_rate), np.array(rate_sd), float(trace.times_s[-1]))
    verdicts = {flag: tests[flag] for flag in ("no_decay", "imprecise", "growing")}
    no_decay = verdicts["no_decay"]
    flags = [flag for flag in mode.flags if flag not in verdicts]
    return replace(
        mode,
        decay_rate_sd=rate_sd,
        frequency_sd_hz=max(mode.frequency_sd_hz, omega_sd / TURN),
        flags=(*flags, *(flag for flag, holds in verdicts.items() if holds)),
        decay_rate_bound=max(mode.decay_rate, 0) + BOUND_DEVIATIONS * rate_sd if no_decay else None,
    )


def _covering_sd(distances: Floats, odds: Floats) -> float:
    """The rms; or more, if the tails reach past what a Gaussian's would."""
    order = np.argsort(distances)
    far = distances[order][np.searchsorted(np.cumsum(odds[order]), COVERED)]
    return float(max(np.sqrt(odds @ distances**2), far / COVERED_DEVIATIONS))


def _beats(mode: Mode, trace: Trace) -> Beats:
    kept = np.ones(len(trace.times_s), bool) if trace.kept is None else trace.kept
    t, powers = trace.times_s[kept], (trace.envelope[kept] / trace.noise) ** 2 - 1
    sd = np.sqrt(2 * np.maximum(ndimage.uniform_filter1d(powers, SMOOTHING), 0) + 1)
    ringing_s = RINGING / max(abs(mode.decay_rate), RINGING / float(trace.times_s[-1]))
    splits = np.geomspace(SLOWEST_BEAT, FASTEST_BEAT, SPLITS) / ringing_s
    if mode.split_hz:
        splits = np.unique([*splits, *np.abs(TURN * mode.split_hz + NEAR_A_SPLIT / ringing_s)])

    low, high = mode.decay_rate + np.array([-RATE_REACH, RATE_REACH]) / ringing_s
    for _ in range(LOOKS):
        rates = np.linspace(low, high, RATES)
        chi2, occam = _scores(t, powers, sd, rates, splits)
        scores = chi2 / max(chi2.min() / len(t), 1) + occam  # a misfit counts as more noise
        scores -= scores.min()
        likely = np.flatnonzero(scores.min(axis=(1, 2)) < UNLIKELY)
        low, high = rates[max(likely[0] - 1, 0)], rates[min(likely[-1] + 1, RATES - 1)]
    odds = EXCESS_ODDS @ np.exp(-scores / 2) * np.gradient(np.log(splits))  # even in log Δ
    return Beats(rates, splits, odds / odds.sum(), not is_misfit(chi2.min(), len(t)))


def _scores(
    t: Floats, powers: Floats, sd: Floats, rates: Floats, splits: Floats
) -> tuple[Floats, Floats]:
    """χ², and the price of how finely A, B and C must be tuned. Each is (γ, ε, Δ)."""
    exponents = -2 * np.outer(rates, t)[:, None]
    bends = 1 - EXCESSES[:, None] * np.expm1(np.minimum(exponents, 0))
    decays = np.exp(exponents - exponents.max(axis=2, keepdims=True)) / bends / sd
    data = powers / sd
    decays *= np.abs(decays @ data / np.vecdot(decays, decays))[..., None]  # the mean power
    phases = np.outer(splits, t)
    shapes = np.stack([np.ones_like(phases), np.cos(phases), np.sin(phases)], axis=1)
    products = (shapes[:, :, None] * shapes[:, None]).reshape(-1, len(t))
    grams = (decays**2 @ products.T).reshape(*decays.shape[:2], -1, 3, 3) + np.eye(3) / SIZE**2
    pulls = ((decays * data) @ shapes.reshape(-1, len(t)).T).reshape(*decays.shape[:2], -1, 3)
    explained = np.vecdot(pulls, np.linalg.solve(grams, pulls[..., None])[..., 0])
    return data @ data - explained, np.linalg.slogdet(grams)[1]
