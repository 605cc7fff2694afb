"""The free decay's rate, by the envelope stage of the string's fit (`norm`).

The mean power is E + c + 2b√E, where E is the ringing's. Raw noise gives c, the noise floor's
power. If the instrument averaged amplitudes or dB, c is about half of that or none. A steady leak
or an offset gives b too. So where the floor is smooth, the fit is free to choose both.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import Segments
from analysis.modes.envelope.floor import Floor
from analysis.modes.envelope.misfit import roughness, with_misfit
from analysis.modes.envelope.noise import Noise, block_means, interpolated_over, measure_noise
from analysis.modes.norm.envelope import Norms, Terms, fit_envelopes
from analysis.modes.norm.process_noise import ProcessNoise
from analysis.modes.norm.rates import Decays, fit_decays
from analysis.modes.segments.compress import SEGMENTS

LEAK_DEVIATIONS = 3  # A leak is significant if b lies so many standard deviations from zero.
STEADY_FLOOR = 0.05  # The mean power of a steady floor is known to within this share.
LEAK_ROUNDS = 3  # A fit with a leak is repeated so many times, since its term depends on E.


@dataclass(frozen=True, eq=False)
class Decay:
    """This is the fit of one free decay, together with what the noise floor adds to it."""

    decays: Decays  # with one band
    unit: float  # the power that an energy of 1 in `decays` stands for
    segments: Segments
    measured: Floats  # (segments,): the mean power
    floor_power: Floats  # (segments,): the part of that which is c + 2b√E
    leaks: bool  # whether a steady leak is significant
    misfit: float = 0.0  # the rms departure from the fit, beyond the noise's, as a share


def fit_decay(
    powers: Floats, spoilt: Mask, rate: float, floor: Floor | None, *, offset: bool
) -> Decay:
    """Return the fit of a free decay, with the terms that its noise floor calls for.

    powers: the squared amplitudes of the free decay alone.
    spoilt: which of them are spikes. They are interpolated over, and a segment is valid only if
        they fill under half of it.
    rate: samples per second.
    floor: the noise floor, or None if the record ends above it.
    offset: whether an offset in X and Y was measured on the floor and subtracted.
    """
    powers = interpolated_over(powers, spoilt)
    noise = measure_noise(powers)
    decay = _fit_power(powers, spoilt, rate, noise, floor, offset)
    of_floor = floor.power / 2 if floor is not None and floor.is_raw_noise else 0.0
    fast_noise = max(roughness(decay.decays), of_floor / decay.unit)
    # The slow noise may be thermal motion, whose variance is its density times its bandwidth.
    thermal = noise.added * abs(decay.decays.rate[0]) / rate / 2 / decay.unit
    decays, misfit = with_misfit(decay.decays, decay.segments.t, max(fast_noise, thermal))
    return replace(decay, decays=decays, misfit=misfit)


def _fit_power(
    powers: Floats, spoilt: Mask, rate: float, noise: Noise, floor: Floor | None, offset: bool
) -> Decay:
    """Return the fit that suits the floor. The arguments are those of `fit_decay`."""
    means, length = block_means(powers, SEGMENTS)
    t = (np.arange(len(means)) * length + (length - 1) / 2) / rate
    spoilt_shares, _ = block_means(spoilt.astype(float), SEGMENTS)
    segments = Segments(t, spoilt_shares < 1 / 2)
    parabola = np.polyfit(t, np.log(means), 2)
    trend = np.exp(np.polyval(parabola, t))
    variances = noise.variance(trend) / length
    unit = float(variances.min())

    def fit(level: float, level_sd: float, leak_sd: float) -> Decay:
        """Return the fit with the priors c = `level` ± `level_sd`, and b = 0 ± `leak_sd`."""
        variance = variances[None] / unit
        final_variance = variance[:, -1:]
        variance_at_rest = 4 * final_variance * (level / unit + final_variance)
        energy = (means[None] - level) / unit
        valid = segments.kept[None]
        norms = Norms(segments, energy, valid, variance, variance_at_rest, np.zeros((1, 1)))
        decays, added, leaks = _fit_with_floor(norms, level_sd / unit, leak_sd / math.sqrt(unit))
        return Decay(decays, unit, segments, means, level + added * unit, leaks)

    if floor is not None and not floor.is_raw_noise:
        with_leak = fit(floor.power / 2, floor.power, math.sqrt(floor.power))
        without_leak = fit(floor.power / 2, floor.power, 0)
        return _choose_leak(without_leak, with_leak, floor)
    if floor is None:
        # The noise on the decay itself tells how high the floor is.
        plain = fit(noise.added_per_sample, noise.added_per_sample, 0)
    else:
        # What is left of an offset has a power within the floor's own error.
        plain = fit(floor.power, floor.sd, math.sqrt(floor.sd) if offset else 0)
    if _is_exponential(plain):
        return plain
    # The departure may also come from a floor that did not show, or was wrongly taken for noise.
    highest = float(trend[-1]) if floor is None else floor.power
    free_floor = fit(highest / 2, highest, math.sqrt(highest))
    explains_it = plain.decays.misfit[0] and not free_floor.decays.misfit[0]
    if floor is not None and explains_it:
        return free_floor
    return _allowing_for_floor(plain, free_floor)


def _fit_with_floor(norms: Norms, level_sd: float, leak_sd: float) -> tuple[Decays, Floats, bool]:
    """Fit one band's energy, with a correction to c and with a leak b.

    `level_sd` and `leak_sd` are the widths of their priors, in the unit of `norms`. Return the
    decay, what the two terms add to each segment's energy, and whether the leak is significant.
    """
    terms = Terms.plain(norms)
    fit = fit_envelopes(norms, terms)
    for _ in range(LEAK_ROUNDS if leak_sd else 1):
        level_column = np.full(fit.model.shape, level_sd)
        leak_column = 2 * leak_sd * fit.model**0.5
        terms = replace(terms, lines=np.stack([level_column, leak_column], axis=1))
        fit = fit_envelopes(norms, terms)
    process = ProcessNoise(norms, fit)
    # The last two parameters multiply those two columns.
    leaks = abs(fit.parameters[0, -1]) > LEAK_DEVIATIONS * process.deviations[0, -1]
    added = fit.parameters[0, -2:] @ terms.lines[0]
    return fit_decays(terms, process, ambient=False), added, bool(leaks)


def _is_exponential(decay: Decay) -> bool:
    """Return whether a fit has neither a misfit nor an amplitude dependence."""
    return not (decay.decays.misfit[0] or decay.decays.excess_rate[0])


def _choose_leak(without_leak: Decay, with_leak: Decay, floor: Floor) -> Decay:
    """Return the fit with a leak if that is significant, or if the other fit is not exponential.

    Otherwise return the fit without one. The error bar reaches both rates, unless the leak is
    chosen and the `floor` is as steady as a leak. A beat's next crest looks much like one.
    """
    leaks = with_leak.leaks or not _is_exponential(without_leak)
    if leaks and floor.sd < STEADY_FLOOR * floor.power:
        return with_leak
    chosen = with_leak if leaks else without_leak
    shift = np.abs(without_leak.decays.rate - with_leak.decays.rate)
    sd = np.maximum(with_leak.decays.rate_sd, shift)
    return replace(chosen, decays=replace(chosen.decays, rate_sd=sd))


def _allowing_for_floor(plain: Decay, free_floor: Decay) -> Decay:
    """Return the `plain` fit, with an error bar that allows for a floor that the record hides.

    `free_floor` is the fit that was free to choose c and b. The error bar reaches its rate if it
    explains the record as well as `plain` does, and with no amplitude dependence.
    """
    is_worse = free_floor.decays.misfit[0] and not plain.decays.misfit[0]
    if is_worse or free_floor.decays.excess_rate[0]:
        return plain
    sd = np.hypot(plain.decays.rate_sd, plain.decays.rate - free_floor.decays.rate)
    return replace(plain, decays=replace(plain.decays, rate_sd=sd))
