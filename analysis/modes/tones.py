"""The model of one mode's band: one pole or a pair, which may glide, and steady lines.

    pole:  exp(−(γ ± Δγ/2) t + i (ω ± Δω/2) t + i g (1 − exp(−κt)) / κ)        line:  exp(iωt)

Each has its own complex amplitude in each channel. Frequencies are in rad/s from the band's centre.
The pitch starts at ω + g and settles at ω as the string's energy falls at the rate κ.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.expfit import varpro

# The places of γ, ω, Δω, Δγ, g and κ among the values. The lines' frequencies follow them.
RATE, OMEGA, SPLIT, GAP, GLIDE, KAPPA, LINES = range(7)


@dataclass(frozen=True)
class Tones:
    values: tuple[float, ...]
    free: frozenset[int] = frozenset({RATE, OMEGA})  # the places of the values that are fitted
    known: int = 0  # how many of the lines were given, not found. They come first

    @property
    def poles(self) -> int:
        return 2 if SPLIT in self.free else 1

    @property
    def shape(self) -> tuple[frozenset[int], int]:
        """Models of one shape can be fitted together."""
        return self.free, len(self.values)

    @property
    def lines(self) -> tuple[float, ...]:
        return self.values[LINES:]

    @property
    def found(self) -> range:
        """The places of the lines that were not given."""
        return range(LINES + self.known, len(self.values))

    @cached_property
    def exponents(self) -> Complexes:
        return _exponents(np.array([self.values]), self.poles)[0]

    def holding(self, changes: dict[int, float]) -> "Tones":
        """With these values set and not fitted."""
        return replace(self.freeing(changes), free=self.free - set(changes))

    def freeing(self, changes: dict[int, float]) -> "Tones":
        """With these values fitted, from these starts."""
        values = tuple(changes.get(place, value) for place, value in enumerate(self.values))
        return Tones(values, self.free | set(changes), self.known)

    def with_line(self, omega: float) -> "Tones":
        return Tones((*self.values, omega), self.free | {len(self.values)}, self.known)

    def without_found_lines(self) -> "Tones":
        return Tones(self.values[: self.found.start], self.free - set(self.found), self.known)

    def without_line(self, place: int) -> "Tones":
        """Only for a line that was found: all of those are free."""
        values = self.values[:place] + self.values[place + 1 :]
        return Tones(values, self.free - {len(values)}, self.known)


@dataclass(frozen=True, eq=False)
class ToneFit:
    tones: Tones
    basis: Complexes  # (terms, segments), poles first
    amplitudes: Complexes  # (channels, terms)
    residual: Complexes  # (channels, segments)
    chi2: float
    covariance: Floats  # of the values; 0 for those that are held
    sd: Floats

    @property
    def freedom(self) -> int:
        return max(2 * (self.residual.size - self.amplitudes.size) - len(self.tones.free), 1)

    @cached_property
    def terms(self) -> Complexes:
        """Each term's share of the data: (terms, channels, segments)."""
        return self.amplitudes.T[:, :, None] * self.basis[:, None, :]


def fit_tones(
    starts: list[Tones], t: Floats, data: list[Complexes], to_beat: list[float] | None = None
) -> list[ToneFit]:
    """Least squares from each start, on its (channels, segments) data scaled to unit noise."""
    shapes = defaultdict(list)
    for index, tones in enumerate(starts):
        shapes[tones.shape].append(index)
    fits = {}
    for (places, size), members in shapes.items():
        free = sorted(places)
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        fastest = 3 / (t[1] - t[0])  # beyond these rates, no data is left to fit
        lower[[RATE, GAP, KAPPA]] = -25 / t[-1], -min(fastest, 50 / t[-1]), 0.05 / t[-1]
        upper[[RATE, GAP, KAPPA]] = fastest, min(fastest, 50 / t[-1]), fastest / 6
        values = np.array([starts[i].values for i in members])
        found = varpro.solve(
            partial(_model, t, values, free),
            np.array([data[i] for i in members]),
            values[:, free],
            lower[free],
            upper[free],
            None if to_beat is None else np.array(to_beat)[members],
        )
        values[:, free] = found.parameters
        covariance = np.zeros((len(members), size, size))
        covariance[np.ix_(range(len(members)), free, free)] = found.covariance
        sd = np.sqrt(np.abs(covariance.diagonal(axis1=1, axis2=2)))
        for k, i in enumerate(members):
            tones = Tones(tuple(values[k].tolist()), places, starts[i].known)
            parts = found.basis[k], found.amplitudes[k], found.residual[k]
            fits[i] = ToneFit(tones, *parts, float(found.chi2[k]), covariance[k], sd[k])
    return [fits[i] for i in range(len(starts))]


def _exponents(values: Floats, poles: int) -> Complexes:
    middle = -values[:, RATE, None] + 1j * values[:, OMEGA, None]
    half = (-values[:, GAP, None] + 1j * values[:, SPLIT, None]) / 2
    pair = [middle - half, middle + half] if poles == 2 else [middle]
    return np.concatenate([*pair, 1j * values[:, LINES:]], axis=1)


def _model(
    t: Floats, held: Floats, free: list[int], parameters: Floats, which: NDArray[np.intp]
) -> tuple[Complexes, varpro.Slopes]:
    values = held[which]
    values[:, free] = parameters
    poles = 2 if SPLIT in free else 1
    basis = _powers(_exponents(values, poles), t)
    glide, kappa = values[:, GLIDE, None], values[:, KAPPA, None]
    if GLIDE in free or glide.any():
        fading = np.exp(-kappa * t)
        slide = (1 - fading) / kappa
        basis[:, :poles] *= np.exp(1j * glide * slide)[:, None]

    def slopes(amplitudes: Complexes) -> Complexes:
        terms = amplitudes[..., None] * basis[:, None]
        mode = terms[:, :, 0] + terms[:, :, 1] if poles == 2 else terms[:, :, 0]
        result = np.empty((len(values), len(free), *mode.shape[1:]), complex)
        for out, place in zip(result.swapaxes(0, 1), free, strict=True):
            if place in (RATE, OMEGA):
                np.multiply(mode, -t if place == RATE else 1j * t, out=out)
            elif place in (GAP, SPLIT):
                factor = -0.5 * t if place == GAP else 0.5j * t
                np.multiply(terms[:, :, 1] - terms[:, :, 0], factor, out=out)
            elif place in (GLIDE, KAPPA):
                phase = slide if place == GLIDE else glide * (t * fading - slide) / kappa
                np.multiply(mode, 1j * phase[:, None], out=out)
            else:
                np.multiply(terms[:, :, poles + place - LINES], 1j * t, out=out)
        return result

    return basis, slopes


def _powers(exponents: Complexes, t: Floats) -> Complexes:
    """exp(exponent · t) on evenly spaced times, by products, which cost a tenth of exp."""
    result = np.empty((*exponents.shape, len(t)), complex)
    result[...] = np.exp(exponents * (t[1] - t[0]))[..., None]
    result[..., 0] = np.exp(exponents * t[0])
    return np.cumprod(result, axis=-1, out=result)
