"""The pitch glide, shared among the modes.

Vibration adds tension, so every mode is sharp by the same fraction, which fades with the string's
energy. The strong modes measure that fraction, and the weak ones borrow it.
"""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.band import Band, adopt_best, refit
from analysis.modes.starts import pair_start, without_glide, without_lines
from analysis.modes.tones import GAP, GLIDE, KAPPA, OMEGA, RATE, SPLIT

ASSUMED_SHAPE_SD = 0.2  # of the glide, if how it fades is assumed and not fitted


def energy_decay(bands: list[Band], t: Floats) -> float:
    """The rate at which the string's energy falls."""
    starts = [band.fit.terms[: band.fit.tones.poles, :, :1].sum(axis=0) for band in bands]
    energies = [
        (band.mode * np.linalg.norm(start * band.noise_sd)) ** 2 + 1e-300
        for band, start in zip(bands, starts, strict=True)
    ]
    rate = np.average([band.fit.tones.values[RATE] for band in bands], weights=energies)
    return float(np.clip(2 * rate, 0.2 / t[-1], 0.5 / (t[1] - t[0])))


def retry_strays(bands: list[Band], t: Floats) -> list[Band]:
    """Start again from the usual glide where a band has settled on another, and return those that
    gain by it. Along one direction, a beat and a glide are easily mistaken for each other."""
    gliding = [b for b in bands if b.explained and GLIDE in b.fit.tones.free]
    if len(gliding) < 3:
        return []
    per_hz = float(np.median([b.fit.tones.values[GLIDE] / b.centre_hz for b in gliding]))
    kappa = float(np.median([b.fit.tones.values[KAPPA] for b in gliding]))
    trials = []
    for band in bands:
        tones, glide = band.fit.tones, per_hz * band.centre_hz
        if (
            abs(tones.values[GLIDE] - glide) > 0.05 * abs(glide)
            or tones.found
            or not band.explained
        ):
            fresh = tones.without_found_lines().holding({GAP: 0.0, KAPPA: kappa})
            rest = without_lines(t, band.data, np.array(fresh.lines))
            trials.append((band, fresh.freeing(pair_start(t, rest, glide, kappa) | {GLIDE: glide})))
            if len(rest) == 1:  # held to the usual glide, these win unless they fit clearly worse
                starts = _like_its_neighbours(
                    band, gliding, t, without_glide(t, rest, glide, kappa)
                )
                trials += [(band, fresh.holding({GLIDE: glide}).freeing(one)) for one in starts]
    return adopt_best(trials, t)


def _like_its_neighbours(
    band: Band, others: list[Band], t: Floats, steady: Complexes
) -> list[dict[int, float]]:
    """One channel shows too little to start a pair from, so borrow the split and the decay rate."""
    pairs = [b for b in others if b is not band and abs(b.fit.tones.values[SPLIT]) * t[-1] > 0.7]
    nearest = sorted(pairs, key=lambda other: abs(other.mode - band.mode))[:5]
    if not nearest:
        return []
    rate, split = np.median([np.abs(b.fit.tones.values)[[RATE, SPLIT]] for b in nearest], axis=0)
    omega = np.angle(np.vdot(steady[:, :-1], steady[:, 1:])) / (t[1] - t[0])
    return [{RATE: rate, SPLIT: split, OMEGA: omega + side * split} for side in (-0.5, 0, 0.5)]


def share_glide(bands: list[Band], t: Floats, always: bool) -> dict[Band, float]:
    """Refit with the common glide. Returns what that adds to each frequency's deviation."""
    good = [band for band in bands if band.explained]
    if not good or not (always or any(GLIDE in band.fit.tones.free for band in good)):
        return {}
    kappa, shape_sd = energy_decay(bands, t), ASSUMED_SHAPE_SD
    shapes = [(b.fit.tones.values[KAPPA], b.fit.sd[KAPPA]) for b in good]
    if measured := [(value, sd) for value, sd in shapes if 0 < sd < 0.2 * value]:
        kappa, kappa_sd = _weighted_mean(measured)
        shape_sd = kappa_sd / kappa

    def relative_sd(band: Band) -> float:
        return float(band.fit.sd[RATE] / band.centre_hz)

    sharpest = min(map(relative_sd, good))
    leaders = [b for b in good if GLIDE in b.fit.tones.free or relative_sd(b) < 3 * sharpest]
    own_shape = [b for b in leaders if 0 < b.fit.sd[KAPPA] < 0.2 * b.fit.tones.values[KAPPA]]
    others = [band for band in leaders if band not in own_shape]
    starts = [b.fit.tones.holding({KAPPA: kappa}) for b in others]
    refit(others, t, [tones.freeing({GLIDE: tones.values[GLIDE]}) for tones in starts])

    per_hz, per_hz_sd = _weighted_mean(
        [(b.fit.tones.values[GLIDE] / b.centre_hz, b.fit.sd[GLIDE] / b.centre_hz) for b in leaders]
    )
    followers = [band for band in good if band not in leaders]
    starts = []
    for band in followers:
        glide, tones = per_hz * band.centre_hz, band.fit.tones
        omega = tones.values[OMEGA] - glide * kappa / (kappa + 4 * abs(tones.values[RATE]))
        starts.append(tones.holding({GLIDE: glide, KAPPA: kappa}).freeing({OMEGA: omega}))
    refit(followers, t, starts)

    extra = {b: abs(b.fit.tones.values[GLIDE]) * shape_sd for b in others + followers}
    return extra | {b: float(np.hypot(extra[b], per_hz_sd * b.centre_hz)) for b in followers}


def _weighted_mean(measurements: list[tuple[float, float]]) -> tuple[float, float]:
    values, sd = np.array(measurements).T
    weights = 1 / (sd**2 + 1e-200)
    return float(weights @ values / weights.sum()), float(weights.sum() ** -0.5)
