"""The error bars of a string that is seen along one direction, as by one detector or a pickup.

Its two polarisations, Δ apart, interfere in that channel, which sees the power

    exp(−2γt) · (A + B cos Δt + C sin Δt).

Within less than a beat, the bracket passes for a change of γ. The phase could tell the two apart
only if the pitch stood still, and it does not. A beat also hides a damping that starts a share ε
above γ, which divides that power by 1 + ε (1 − exp(−2γt)). So the power alone is fitted, on a grid
of γ, ε and Δ. A, B and C are linear and of one size, and are integrated out. Each point of the grid
then has its posterior probability, and the error bar is what covers the likely ones.

A real string's power seldom follows even this model. A slow beat may then hide beneath the misfit,
and the error bar allows for one of a usual size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from analysis.arrays import Floats
from analysis.modes.judge.build import rate_bound, rate_tests
from analysis.modes.judge.flags import GOOD_PRECISION
from analysis.modes.judge.pairs import NEAREST, ODD, usual_splits
from analysis.modes.result import Mode, Trace
from analysis.modes.significance import is_misfit

RINGING = 3.0  # After so many lifetimes a record adds little. The grid's unit of time is that long.
SLOWEST_BEAT, FASTEST_BEAT = 0.1, 30.0  # In radians. The one moves no rate, the other is resolved.
RATE_REACH = 3.0  # The first grid reaches this far to each side of the fitted rate.
SPLITS, RATES = 32, 41  # The grid has so many values of Δ and γ,
ZOOMS = 4  # and is drawn so many times, each around what the last found likely.
UNLIKELY = 30.0  # A point whose χ² is this far above the best is dropped.
EXCESSES = np.array([0, 0.02, 0.06, 0.15, 0.4])  # These are the values of ε,
EXCESS_PRIOR = np.array([0.9, 0.025, 0.025, 0.025, 0.025])  # and most strings show none.
PRIOR_SIZE = 2.0  # Of A, B and C, over the mean power. Half or twice this changes little.
COVERED, COVERED_DEVIATIONS = 0.997, 3.0  # So many error bars hold this much of the posterior.
MOST_POINTS = 160  # Segments are averaged down to so many, which still show 50 beats.
SMOOTHING = 9  # The power that sets a point's noise is the mean of so many.
PRECISION = 2e-3  # The segments and the grid follow a noiseless beat to this share of the power.
# A beat beneath a misfit tilts the log amplitude by about this much while the mode rings. It is
# what the straight envelopes of real strings differ by, from one pluck to the next.
HIDDEN_TILT = 0.3
UNSEEN_SPLIT = 2e-4  # Of the frequency. A round wire's polarisations are about half this far apart.
# This model knows nothing of these flags' causes, so with one of them the first error bar stands.
OTHER_CAUSES = {"step", "ambient_drive", "amplitude_dependent", "line_removed", "tone_removed"}


@dataclass(frozen=True, eq=False)
class Beats:
    """The posterior over the decay rate and the split."""

    rates: Floats
    splits: Floats  # in rad/s
    posterior: Floats  # (rates, splits), summing to 1
    explains: bool  # whether the best of them follows the power down to its noise


def allowing_for_beats(mode: Mode, every: Sequence[Mode], distortion_sd: float) -> Mode:
    """Return the mode with error bars that allow for whatever beat one channel may hide.

    every: all the modes of the record, whose resolved splits tell what this one's may be.
    distortion_sd: how far the sensor's distortion may move the rate, which no beat shows.
    """
    assert mode.trace is not None
    t, powers, sd = _powers(mode.trace)
    beats = _beats(mode, every, t, powers, sd)
    if beats.explains:
        distances = np.abs(beats.rates - mode.decay_rate)
        rate_sd = _covering_sd(distances, beats.posterior.sum(axis=1))
        rate_sd = math.hypot(rate_sd, distortion_sd)
        if OTHER_CAUSES & set(mode.flags):
            rate_sd = max(rate_sd, mode.decay_rate_sd)
    else:
        rate_sd = math.hypot(mode.decay_rate_sd, HIDDEN_TILT / t[-1])
    omega_sd = rate_sd  # A beat that moves the one unseen moves the other as much.
    if beats.explains and mode.split_hz is None:  # The frequency may be either polarisation's.
        split = float(beats.posterior.sum(axis=0) @ beats.splits)
        omega_sd = max(omega_sd, min(split, UNSEEN_SPLIT * math.tau * mode.frequency_hz) / 2)

    tests = rate_tests(mode.decay_rate, rate_sd, float(mode.trace.times_s[-1]))
    matters = rate_sd > max(GOOD_PRECISION * abs(mode.decay_rate), 2 * mode.decay_rate_sd)
    flags = [flag for flag in mode.flags if flag not in tests]
    flags += [flag for flag, holds in tests.items() if holds] + ["hidden_beat"] * bool(matters)
    return replace(
        mode,
        decay_rate_sd=rate_sd,
        frequency_sd_hz=max(mode.frequency_sd_hz, omega_sd / math.tau),
        flags=tuple(flags),
        decay_rate_bound=rate_bound(mode.decay_rate, rate_sd) if tests["no_decay"] else None,
    )


def _covering_sd(distances: Floats, probabilities: Floats) -> float:
    """Return the rms distance; or more, if the tails reach past what a Gaussian's would."""
    far = np.quantile(distances, COVERED, weights=probabilities, method="inverted_cdf")
    return max(math.sqrt(probabilities @ distances**2), float(far) / COVERED_DEVIATIONS)


def _powers(trace: Trace) -> tuple[Floats, Floats, Floats]:
    """Return the times at which the mode rings, its power over the noise's, and that one's sd."""
    assert trace.kept is not None and trace.fitted_envelope is not None
    above_noise = np.flatnonzero(trace.fitted_envelope > trace.noise / 2)
    count = max(above_noise.max(initial=0) + 1, MOST_POINTS // 4)
    count = min(count, len(trace.times_s))
    averaged = math.ceil(count / MOST_POINTS)
    groups = np.arange(count // averaged * averaged).reshape(-1, averaged)
    if (whole := trace.kept[groups].all(axis=1)).any():
        groups = groups[whole]
    t = trace.times_s[groups].mean(axis=1)
    powers = ((trace.envelope[groups] / trace.noise) ** 2 - 1).mean(axis=1)
    smooth = np.maximum(ndimage.uniform_filter1d(powers, SMOOTHING), 0)
    return t, powers, np.sqrt((2 * smooth + 1) / averaged + (PRECISION * smooth) ** 2)


def _possible_splits(mode: Mode, every: Sequence[Mode], ringing_s: float) -> Floats:
    """Return the first grid of Δ. What splits several modes splits them all, and about alike."""
    splits = np.geomspace(SLOWEST_BEAT, FASTEST_BEAT, SPLITS) / ringing_s
    known = [(one.frequency_hz, math.tau * one.split_hz) for one in every if one.split_hz]
    if len(known) >= NEAREST:
        least, most = usual_splits(np.array([mode.frequency_hz]), *np.transpose(known))
        splits = np.geomspace(least[0] / ODD, most[0] * ODD, SPLITS)
    if mode.split_hz:
        resolved = math.tau * mode.split_hz + np.array([-1, 0, 1]) / ringing_s
        splits = np.unique([*splits, *resolved[resolved > 0]])
    return splits


def _beats(mode: Mode, every: Sequence[Mode], t: Floats, powers: Floats, sd: Floats) -> Beats:
    """Return the posterior for one mode, from its `powers` and their `sd` at the times `t`."""
    ringing_s = RINGING / max(abs(mode.decay_rate), RINGING / t[-1])
    rates = mode.decay_rate + np.linspace(-RATE_REACH, RATE_REACH, RATES) / ringing_s
    splits = _possible_splits(mode, every, ringing_s)
    for zoom in range(ZOOMS):
        chi2, occam = _scores(t, powers, sd, rates, splits)
        scores = chi2 / max(chi2.min() / len(t), 1) + occam  # A misfit counts as more noise.
        scores -= scores.min()
        if zoom < ZOOMS - 1:
            rates = np.linspace(*_likely_range(rates, scores.min(axis=(1, 2))), RATES)
            best_split = splits[scores.min(axis=(0, 1)).argmin()]
            finer = np.geomspace(*_likely_range(splits, scores.min(axis=(0, 1))), SPLITS)
            splits = np.unique([*finer, best_split])
    # The prior is even in log Δ.
    posterior = EXCESS_PRIOR @ np.exp(-scores / 2) * np.gradient(np.log(splits))
    return Beats(rates, splits, posterior / posterior.sum(), not is_misfit(chi2.min(), len(t)))


def _likely_range(values: Floats, scores: Floats) -> tuple[float, float]:
    """Return the values just below and just above those that are likely."""
    likely = np.flatnonzero(scores < UNLIKELY)
    return values[max(likely[0] - 1, 0)], values[min(likely[-1] + 1, len(values) - 1)]


def _scores(
    t: Floats, powers: Floats, sd: Floats, rates: Floats, splits: Floats
) -> tuple[Floats, Floats]:
    """Return χ², and the Occam penalty for how finely A, B and C must be tuned, as (γ, ε, Δ)."""
    exponents = -2 * np.outer(rates, t)[:, None]
    nonlinear = 1 - EXCESSES[:, None] * np.expm1(np.minimum(exponents, 0))
    decays = np.exp(exponents - exponents.max(axis=2, keepdims=True)) / nonlinear / sd
    data = powers / sd
    mean_power = np.abs(decays @ data / np.vecdot(decays, decays))
    decays *= mean_power[..., None]

    phases = np.outer(t, splits)
    shapes = [np.ones_like(phases), np.cos(phases), np.sin(phases)]
    squares, weighted = (values.reshape(-1, len(t)) for values in (decays**2, decays * data))
    gram = {(i, j): squares @ (shapes[i] * shapes[j]) for j in range(3) for i in range(j + 1)}
    overlaps = [weighted @ shape for shape in shapes]
    # Gaussian elimination, written out because NumPy's solver is slow on so many small systems.
    chi2, occam = data @ data, 0.0
    for i in range(3):
        pivot = np.abs(gram[i, i]) + PRIOR_SIZE**-2
        chi2, occam = chi2 - overlaps[i] ** 2 / pivot, occam + np.log(pivot)
        for j in range(i + 1, 3):
            overlaps[j] -= gram[i, j] / pivot * overlaps[i]
            for k in range(j, 3):
                gram[j, k] -= gram[i, j] / pivot * gram[i, k]
    shape = (len(rates), len(EXCESSES), len(splits))
    return np.reshape(chi2, shape), np.reshape(occam, shape)
