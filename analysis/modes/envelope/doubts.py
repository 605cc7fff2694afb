"""Whether an envelope's fall is the resonator's at all, and not the noise's or the filter's."""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.modes.envelope.noise import correlation_lag
from analysis.modes.envelope.stretch import FreeDecay

# A filter that made the decay would also have made the noise floor slow. Its power would keep so
# much of its autocorrelation for 0.11 lifetimes behind one stage, and for 0.45 or more behind
# several. These limits lie below those two.
KEPT_CORRELATION = 0.8
ONE_STAGE_LIFETIMES, SEVERAL_STAGES_LIFETIMES = 0.045, 0.3
ONE_STAGE_TOLERANCE = 2  # Noise behind one stage is a random walk to within this factor.
# The largest of N fluctuations of noise holds about 2 ln N times the energy of one. A free decay
# must hold this many times ln N.
LEAST_ENERGY = 7
# A stretch must last so many of its own correlation times, to be recognised as noise.
FEWEST_CORRELATION_TIMES = 20
# A stretch is raw noise if the variance of its log power exceeds this. That is π²/6 for noise
# alone, and under half as much if anything rings.
RAW_NOISE_LOG_VARIANCE = 0.8


def is_noise(powers: Floats, free: FreeDecay) -> bool:
    """Return whether the supposed free decay holds no more energy than noise could give it.

    The noise is measured on the floor if that is raw noise, and otherwise on all the rest of
    `powers`. If the rest does not look like noise either, the decay is taken to be real.
    """
    if free.floor is not None and free.floor.is_raw_noise:
        noise = powers[free.floor.samples]
    else:
        noise = np.delete(powers, slice(free.first, free.last))
        if not _looks_like_noise(noise):
            return False
    ringing = powers[free.first : free.last]
    energy_over_noise = (ringing / noise.mean() - 1).sum()
    lag = correlation_lag(noise)
    if len(ringing) > FEWEST_CORRELATION_TIMES * lag and not free.floor:
        return False  # No fluctuation lasts so long, so the rest is a drive that was being tuned.
    return bool(energy_over_noise < LEAST_ENERGY * math.log(len(powers) / lag) * lag)


def _looks_like_noise(powers: Floats) -> bool:
    """Return whether `powers` fluctuate many times, and as deeply as noise. A drive does not."""
    if len(powers) < FEWEST_CORRELATION_TIMES:
        return False
    if len(powers) < FEWEST_CORRELATION_TIMES * correlation_lag(powers):
        return False
    return bool(RAW_NOISE_LOG_VARIANCE < np.var(np.log(powers)) < 4 * RAW_NOISE_LOG_VARIANCE)


def has_slow_filter(powers: Floats, free: FreeDecay, decay_per_sample: float) -> bool:
    """Return whether the instrument's filter is so slow that it may have made the decay.

    The filter shows in how long a floor of raw noise stays correlated. With no such floor, the
    result is False. `decay_per_sample` is the fitted rate of the amplitude.
    """
    if free.floor is None or not free.floor.is_raw_noise:
        return False
    floor = powers[free.floor.samples]
    lag = correlation_lag(floor, KEPT_CORRELATION)
    lifetimes = (lag - 1) * decay_per_sample
    if not ONE_STAGE_LIFETIMES < lifetimes < SEVERAL_STAGES_LIFETIMES:
        return bool(lifetimes > ONE_STAGE_LIFETIMES)
    # The resonator's thermal motion is as slow as noise behind one stage. But the instrument then
    # smooths it or adds noise of its own, so that its steps no longer add up as a random walk's.
    ratio = lag * np.mean(np.diff(floor) ** 2) / np.mean((floor[lag:] - floor[:-lag]) ** 2)
    return bool(1 / ONE_STAGE_TOLERANCE < ratio < ONE_STAGE_TOLERANCE)
