"""What passes between the stages: every mode's band, in arrays whose first axis is the mode."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from analysis.arrays import Complexes, Floats, Indices, Mask

FASTEST_DECAY = 3  # With more lifetimes than this in one segment, no data is left to fit.
FASTEST_GROWTH = 12  # Growth is held to so many e-foldings in the record, to keep sums finite.
CLEAR_ENERGY = 200  # Above so many noise variances, a segment shows its own pitch and direction.


@dataclass(frozen=True, eq=False)
class PerBand:
    """A dataclass whose arrays have a row for each band, so that NumPy fits them all at once."""

    def __getitem__(self, rows: Any) -> Self:
        """Return the bands that `rows` picks, which is a mask, a slice or an array of indices."""
        return replace(self, **{name: array[rows] for name, array in self._arrays().items()})

    def copy(self) -> Self:
        """Return a copy that has its own arrays."""
        return replace(self, **{name: array.copy() for name, array in self._arrays().items()})

    def overwrite(self, rows: Any, other: Self) -> None:
        """Replace these `rows` of every array, in place, by the rows of `other`."""
        for name, array in self._arrays().items():
            array[rows] = getattr(other, name)

    def _arrays(self) -> dict[str, Any]:
        """Return the fields that are arrays, by name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


@dataclass(frozen=True, eq=False)
class Segments:
    """The equal stretches into which the record is cut. Its jumps divide them into pieces."""

    t: Floats  # the middle of each, in seconds
    kept: Mask  # False for those that are spoilt
    jumps: tuple[int, ...] = ()  # the segments where the modes take a new amplitude or phase

    @property
    def step_s(self) -> float:
        return float(self.t[1] - self.t[0])

    @property
    def duration_s(self) -> float:
        return len(self.t) * self.step_s

    @cached_property
    def pieces(self) -> Mask:
        """Return the segments that are kept between one jump and the next: (pieces, segments)."""
        piece = np.searchsorted(self.jumps, np.arange(len(self.t)), side="right")
        return (piece == np.arange(len(self.jumps) + 1)[:, None]) & self.kept

    def exponentials(self, exponents: Complexes) -> Complexes:
        """Return exp(exponent · t) for each of the `exponents` in 1/s, with t on a new last axis.

        It is built by repeated products, which take a tenth of the time that exp does.
        """
        result = np.empty((*exponents.shape, len(self.t)), complex)
        result[...] = np.exp(exponents * self.step_s)[..., None]
        result[..., 0] = np.exp(exponents * self.t[0])
        return np.cumprod(result, axis=-1, out=result)


@dataclass(frozen=True, eq=False)
class Bands(PerBand):
    """The record near each of several frequencies, as one complex amplitude in each segment."""

    segments: Segments
    centre_hz: Floats
    values: Complexes  # (bands, channels, segments): the amplitude of a tone at `centre_hz`
    noise: Floats  # (bands, channels): the variance of a real or imaginary part. Its mean is 1
    unit: Floats  # the size of one unit of `values`, in the samples' unit
    lines: Complexes  # (bands, lines, segments): lines that may be present, at their likely size
    ends: Indices  # how many segments hold each band's free decay

    @property
    def channels(self) -> int:
        return self.noise.shape[1]

    @property
    def valid(self) -> Mask:
        """Return the unspoilt segments that hold each band's free decay, as (bands, segments)."""
        return self.segments.kept & (np.arange(len(self.segments.t)) < self.ends[:, None])

    @cached_property
    def loudest(self) -> int:
        """Return the row of the band that has the most energy, relative to its noise."""
        return int((power(self.values).sum(axis=1) @ self.segments.kept).argmax())

    @cached_property
    def weights(self) -> Floats:
        """Return the factors that scale `values` to unit noise, and are 0 in spoilt segments."""
        return self.segments.kept / np.sqrt(self.noise)[:, :, None]

    @cached_property
    def advances(self) -> Complexes:
        """Return each value's conjugate times the next value, as (bands, segments − 1).

        The angle is the phase's advance from one segment to the next. The product is summed over
        the channels, so that it does not beat with a split. It is 0 beside a spoilt segment.
        """
        kept = self.segments.kept
        products = self.values[..., :-1].conj() * self.values[..., 1:]
        return products.sum(axis=1) * (kept[1:] & kept[:-1])

    @property
    def unwrapped_phases(self) -> Floats:
        """Return how far each band's phase has advanced since the first segment, in radians."""
        return np.cumsum(np.pad(np.angle(self.advances), ((0, 0), (1, 0))), axis=1)


def power(values: Complexes) -> Floats:
    """Return the squared magnitude of each value."""
    return values.real**2 + values.imag**2
