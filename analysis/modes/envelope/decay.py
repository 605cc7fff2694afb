"""The free decay's rate, by the envelope stage of the string's fit (`norm`).

The mean power is E + c + 2b√E, where E is the ringing's. Plain noise gives c, the floor's power.
If the instrument averaged amplitudes or dB, c is about half of that or none. A steady leak or an
offset gives b too. So where the floor is smooth, the fit is free to choose both.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats, Mask
from analysis.modes.bands import Segments
from analysis.modes.envelope.noise import block_means, measure_noise, without
from analysis.modes.envelope.stretch import Floor
from analysis.modes.norm.envelope import Norms, Terms, fit_envelopes
from analysis.modes.norm.process_noise import ProcessNoise
from analysis.modes.norm.rates import Decays, fit_decays
from analysis.modes.segments.compress import SEGMENTS

LEAK_DEVIATIONS = 3  # from zero, for a leak to change the rate
LEAK_ROUNDS = 3  # the leak's term depends on the fitted E


@dataclass(frozen=True, eq=False)
class Decay:
    decays: Decays  # of one band
    unit: float  # the power that its energies are in
    segments: Segments
    measured: Floats  # the mean power in each
    floor_power: Floats  # what the floor adds to it
    leaks: bool  # whether a steady leak shows


def fit_decay(
    powers: Floats, spoilt: Mask, rate: float, floor: Floor | None, *, offset: bool
) -> Decay:
    """`powers` are the free decay alone, and the `spoilt` ones are left out. `offset` tells
    that one was measured on the floor and taken out."""
    powers = without(powers, spoilt)
    noise = measure_noise(powers)
    means, length = block_means(powers, SEGMENTS)
    t = (np.arange(len(means)) * length + (length - 1) / 2) / rate
    segments = Segments(t, block_means(spoilt.astype(float), SEGMENTS)[0] < 1 / 2)
    line = np.exp(np.polyval(np.polyfit(t, np.log(means), 2), t))
    variances = noise.variance(line) / length
    unit = float(variances.min())

    def fit(level: float, level_sd: float, leak_sd: float) -> Decay:
        along = variances[None] / unit
        least = 4 * along[:, -1:] * (level / unit + along[:, -1:])
        energy = (means[None] - level) / unit
        norms = Norms(segments, energy, segments.kept[None], along, least, np.zeros((1, 1)))
        decays, added, leaks = _with_floor(norms, level_sd / unit, leak_sd / math.sqrt(unit))
        return Decay(decays, unit, segments, means, level + added * unit, leaks)

    if floor is not None and not floor.rough:
        leaky = fit(floor.power / 2, floor.power, math.sqrt(floor.power))
        return _unless_leaky(fit(floor.power / 2, floor.power, 0), leaky)
    if floor is None:  # then the noise on the decay tells how high it is
        plain = fit(noise.added_per_sample, noise.added_per_sample, 0)
    else:
        # What is left of an offset has a power within the floor's own error.
        plain = fit(floor.power, floor.sd, math.sqrt(floor.sd) if offset else 0)
    if not (plain.decays.misfit[0] or plain.decays.excess_rate[0]):
        return plain
    # A bend may also be a floor that did not show, or not for what it is.
    highest = float(line[-1]) if floor is None else floor.power
    return _allowing_for(plain, fit(highest / 2, highest, math.sqrt(highest)))


def _with_floor(norms: Norms, level_sd: float, leak_sd: float) -> tuple[Decays, Floats, bool]:
    """The decay, what the floor's two terms add to its energy, and whether the second shows."""
    terms = Terms.plain(norms)
    fit = fit_envelopes(norms, terms)
    for _ in range(LEAK_ROUNDS if leak_sd else 1):
        columns = np.stack([np.full(fit.model.shape, level_sd), 2 * leak_sd * fit.model**0.5], 1)
        terms = replace(terms, lines=columns)
        fit = fit_envelopes(norms, terms)
    process = ProcessNoise(norms, fit)
    leaks = abs(fit.parameters[0, -1]) > LEAK_DEVIATIONS * process.deviations[0, -1]
    added = fit.parameters[0, -2:] @ terms.lines[0]
    return fit_decays(terms, process, ambient=False), added, bool(leaks)


def _unless_leaky(tight: Decay, leaky: Decay) -> Decay:
    """A leak that does not show leaves the rate alone, but the error bar allows for it."""
    shift = np.abs(tight.decays.rate - leaky.decays.rate)
    bent = tight.decays.misfit[0] or tight.decays.excess_rate[0]
    if bent or leaky.leaks:
        return leaky
    sd = np.maximum(leaky.decays.rate_sd, shift)
    return replace(tight, decays=replace(tight.decays, rate_sd=sd))


def _allowing_for(plain: Decay, other: Decay) -> Decay:
    """If a floor explains the bend as well, the error bar reaches that fit's rate too. If only a
    floor does, that is the fit."""
    if plain.decays.misfit[0] and not other.decays.misfit[0]:
        return other
    if other.decays.misfit[0] > plain.decays.misfit[0] or other.decays.excess_rate[0]:
        return plain
    sd = np.hypot(plain.decays.rate_sd, plain.decays.rate - other.decays.rate)
    return replace(plain, decays=replace(plain.decays, rate_sd=sd))
