"""What passes between the stages: every mode's band, in arrays whose first axis is the mode."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from analysis.arrays import Complexes, Floats, Indices, Mask

FASTEST_DECAY = 3  # lifetimes in a segment, beyond which no data is left to fit
FASTEST_GROWTH = 12  # lifetimes in the record, which keeps every sum finite
CLEAR_ENERGY = 200  # Above so many noise variances, a segment shows its own pitch and direction.


@dataclass(frozen=True, eq=False)
class PerBand:
    """Arrays with a row for each band. NumPy then fits all the bands in one call."""

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{name: array[rows] for name, array in self._arrays().items()})

    def copy(self) -> Self:
        return replace(self, **{name: array.copy() for name, array in self._arrays().items()})

    def overwrite(self, rows: Any, other: Self) -> None:
        for name, array in self._arrays().items():
            array[rows] = getattr(other, name)

    def _arrays(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


@dataclass(frozen=True, eq=False)
class Segments:
    t: Floats  # the middle of each, in seconds. They are evenly spaced
    kept: Mask
    jumps: tuple[int, ...] = ()  # where the modes go on from a new amplitude or phase

    @property
    def step_s(self) -> float:
        return float(self.t[1] - self.t[0])

    @property
    def duration_s(self) -> float:
        return len(self.t) * self.step_s

    @cached_property
    def pieces(self) -> Mask:
        """(pieces, segments): the segments that are kept between one jump and the next."""
        piece = np.searchsorted(self.jumps, np.arange(len(self.t)), side="right")
        return (piece == np.arange(len(self.jumps) + 1)[:, None]) & self.kept

    def exponentials(self, exponents: Complexes) -> Complexes:
        """exp(exponent · t) along a new last axis, by products, which cost a tenth of exp."""
        result = np.empty((*exponents.shape, len(self.t)), complex)
        result[...] = np.exp(exponents * self.step_s)[..., None]
        result[..., 0] = np.exp(exponents * self.t[0])
        return np.cumprod(result, axis=-1, out=result)


@dataclass(frozen=True, eq=False)
class Bands(PerBand):
    segments: Segments
    centre_hz: Floats
    values: Complexes  # (bands, channels, segments): the amplitude of a tone at `centre_hz`
    noise: Floats  # (bands, channels): the variance of a real or imaginary part. Its mean is 1
    unit: Floats  # of `values`, in the samples' unit
    lines: Complexes  # (bands, lines, segments): those that may be left, at their likely size
    ends: Indices  # how many segments hold each band's free decay

    @property
    def channels(self) -> int:
        return self.noise.shape[1]

    @property
    def valid(self) -> Mask:
        """(bands, segments): the segments that are unspoilt, and hold the band's free decay."""
        return self.segments.kept & (np.arange(len(self.segments.t)) < self.ends[:, None])

    @cached_property
    def loudest(self) -> int:
        return int((power(self.values).sum(axis=1) @ self.segments.kept).argmax())

    @cached_property
    def weights(self) -> Floats:
        """What scales `values` to unit noise, and takes out the spoilt segments."""
        return self.segments.kept / np.sqrt(self.noise)[:, :, None]

    @cached_property
    def advances(self) -> Complexes:
        """(bands, segments − 1): each has the angle by which the phase moves on to the next
        segment. Summed over the channels, it does not beat with a split."""
        kept = self.segments.kept
        products = self.values[..., :-1].conj() * self.values[..., 1:]
        return products.sum(axis=1) * (kept[1:] & kept[:-1])


def power(values: Complexes) -> Floats:
    return values.real**2 + values.imag**2
