"""A beating pair in X and Y: whether there is one, and over which stretch.

Several stretches are tried, and the longest of those that give a precise rate is kept. A stretch
that holds some of the drive fits badly, and so is not precise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats, Indices
from analysis.modes.envelope.blocks import Blocks, blocks_of
from analysis.modes.envelope.poles import EVERY_LAW, OWN_TERMS, Poles, fit_pair, fit_single
from analysis.modes.judge.pairs import LEAST_BEAT, LEAST_SHARE
from analysis.modes.significance import DEVIATIONS, penalty

EXTENSIONS = 3  # The best stretch is extended at most so many times, as far as its fit holds.
# An error bar is itself uncertain, so a longer stretch is preferred unless its own is so many times
# as wide.
ERROR_MARGIN = 2
# The two rates of a pair differ by less than this factor. A much faster term is the transient of
# the lock-in's filter, and a much slower one is a steady line.
LARGEST_RATE_RATIO = 8
PAIR_TERMS = 4  # The second pole adds a rate, a frequency and a complex amplitude.


@dataclass(frozen=True, eq=False)
class Pair:
    """This is the fit of two poles to the samples from `first` up to `last`."""

    first: int
    last: int
    blocks: Blocks
    poles: Poles

    @property
    def span(self) -> int:
        """Return the number of samples in whole blocks, which is the poles' unit of time."""
        return self.blocks.length * len(self.blocks.values)

    @property
    def offset(self) -> complex:
        """Return the offset of X + iY."""
        return complex(self.poles.amplitudes[-1] * self.blocks.unit)

    @property
    def noise(self) -> float:
        """Return the rms residual of a block, in the unit of X and Y."""
        return self.blocks.unit * math.sqrt(self.poles.squares / len(self.blocks.values))

    @property
    def slow_noise(self) -> float:
        """Return the deviation of the white noise in a sample that equals the slow residual."""
        return self.blocks.unit * math.sqrt(self.poles.noise * self.blocks.length)

    @cached_property
    def shares(self) -> Floats:
        """Return each pole's share of the energy."""
        energies = (np.abs(self.poles.parts) ** 2).sum(axis=1)
        return energies / energies.sum()

    @cached_property
    def mean_rate(self) -> tuple[float, float]:
        """Return the rates' mean, weighted by energy, and its standard deviation, per sample."""
        rate = float(self.shares @ self.poles.parameters[:2])
        return rate / self.span, self.poles.sd_of(self.shares) / self.span

    @property
    def exponents(self) -> Complexes:
        """Return the two poles per sample, with their frequencies counted from midway."""
        rates, split = self.poles.parameters[:2], self.poles.parameters[2]
        return (-rates + 0.5j * split * np.array([-1, 1])) / self.span

    @property
    def starts(self) -> Complexes:
        """Return the two complex amplitudes at the first sample, in the unit of X and Y."""
        return self.poles.amplitudes[:2] * self.blocks.unit

    def amplitudes_at(self, samples: Indices | Floats) -> Floats:
        """Return the pair's amplitude at these places in the record, which count samples."""
        exponents = np.outer(samples - self.first, self.exponents)
        exponents.real = exponents.real.clip(max=100)  # Far outside the stretch it would overflow.
        return np.abs(np.exp(exponents) @ self.starts)

    @property
    def error(self) -> float:
        """Return the relative error of the mean rate."""
        rate, sd = self.mean_rate
        return sd / rate

    @property
    def is_plausible(self) -> bool:
        """Return whether both poles decay alike, are strong enough to count, and are apart."""
        slower, faster = sorted(self.poles.parameters[:2])
        aliased_split = math.tau * len(self.blocks.values)
        is_apart = LEAST_BEAT < abs(self.poles.parameters[2]) < aliased_split
        alike = 0 < faster < LARGEST_RATE_RATIO * slower
        above_noise = np.linalg.norm(self.poles.parts.sum(axis=0)) ** 2 > self.poles.squares
        return bool(is_apart and alike and above_noise and self.shares.min() > LEAST_SHARE)

    @cached_property
    def is_resolved(self) -> bool:
        """Return whether the pair is plausible, clearly split, and better than one pole can be."""
        if not self.is_plausible:
            return False
        if abs(self.poles.parameters[2]) < DEVIATIONS * self.poles.sd_of(np.array([0, 0, 1.0])):
            return False
        return self._gain_over(EVERY_LAW) > self._penalty

    @property
    def is_possible(self) -> bool:
        """Return whether it takes a damping law of several terms to fit as well as the pair does.

        Such a law can follow a slow beat, and then the record does not tell the two apart.
        """
        if not self.is_plausible or self._gain_over(EVERY_LAW) < -PAIR_TERMS:
            return False
        return all(self._gain_over([power]) > self._penalty for power in EVERY_LAW)

    @property
    def _penalty(self) -> float:
        """Return the fall in χ² that the second pole needs. A wide split is the best of many."""
        beats = math.ceil(abs(self.poles.parameters[2]) / math.tau)
        return penalty(PAIR_TERMS, trials=beats**2)

    def _gain_over(self, law: Sequence[int]) -> float:
        """Return how much lower χ² is than for one pole with this damping `law`.

        It must be lower in the amplitude alone too, since a noisy phase can favour either fit.
        """
        poles = self.poles
        stronger = int(self.shares.argmax())
        phase = poles.parameters[OWN_TERMS:].copy()
        phase[0] += self.exponents[stronger].imag * self.span
        single = fit_single(self.blocks, law, start=np.r_[poles.parameters[stronger], phase])
        in_amplitude = np.sum(single.amplitude_residual**2 - poles.amplitude_residual**2)
        return min(float(in_amplitude), single.squares - poles.squares) / poles.noise


def find_pair(xy: Complexes, stretches: list[tuple[int, int]]) -> Pair | None:
    """Return the pair that rings down in the samples X + iY, if it is resolved or possible.

    `stretches` are the first and the last index of each stretch that may hold free decay alone.
    """
    fits = []
    for first, last in stretches:
        blocks = blocks_of(xy[first:last])
        if not fit_single(blocks, law=()).leaves_only_noise:
            fits.append(Pair(first, last, blocks, fit_pair(blocks)))
    fits = [fit for fit in fits if fit.is_resolved] or [fit for fit in fits if fit.is_plausible]
    if not fits:
        return None
    tolerated = ERROR_MARGIN * min(fit.error for fit in fits)
    best = max((fit for fit in fits if fit.error <= tolerated), key=lambda fit: fit.span)
    for _ in range(EXTENSIONS):
        before = _samples_that_agree(xy, best, np.arange(best.first)[::-1])
        after = _samples_that_agree(xy, best, np.arange(best.last, len(xy)))
        if not before and not after:
            break
        longer = _fit(xy, best.first - before, best.last + after)
        is_sound = longer.is_resolved if best.is_resolved else longer.is_plausible
        if not is_sound or longer.slow_noise > ERROR_MARGIN * best.slow_noise:
            break
        best = longer
    return best if best.is_resolved or best.is_possible else None


def _fit(xy: Complexes, first: int, last: int) -> Pair:
    """Return the best pair for one stretch of the samples."""
    blocks = blocks_of(xy[first:last])
    return Pair(first, last, blocks, fit_pair(blocks))


def _samples_that_agree(xy: Complexes, pair: Pair, outwards: Indices) -> int:
    """Return how many samples may be added to one end of a pair's stretch.

    `outwards` are the indices beyond that end, the nearest first. If the amplitude departs from the
    pair's somewhere, only half of the way there counts, since a departure starts before it shows.
    """
    outwards = outwards[: pair.span]
    length = pair.blocks.length
    whole = outwards[: len(outwards) // length * length].reshape(-1, length)
    turned_back = (xy[whole] - pair.offset) * np.exp(-1j * pair.blocks.detuning * whole)
    departures = np.abs(turned_back.mean(axis=1)) - pair.amplitudes_at(whole.mean(axis=1))
    departs = np.abs(departures) > DEVIATIONS * pair.noise
    return int(departs.argmax()) * length // 2 if departs.any() else len(outwards)
