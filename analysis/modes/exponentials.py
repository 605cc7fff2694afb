"""A few exponentials in each band: where to start them, and their fit by variable projection.

Each has its own complex amplitude in each channel, and in each piece between two jumps. Exponents
are in 1/s, from the band's centre.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats, Indices
from analysis.expfit import varpro
from analysis.modes.bands import Bands
from analysis.modes.significance import NOISE_MARGIN

LEAST_SIGNAL = 0.3  # of a part's power: the most that is corrected for noise


class Subspace:
    """The strongest parts of lagged copies of each band. Their shift from one segment to the next
    gives the exponents with no search (ESPRIT; Roy and Kailath 1989)."""

    def __init__(self, bands: Bands, values: Complexes, lags: int) -> None:
        segments = self._segments = bands.segments
        # Through a third of the longest piece, and unevenly, so that no two tones look alike.
        span = segments.pieces.sum(axis=1).max() // 3
        offsets = np.unique(np.ceil(span * np.linspace(0, 1, lags) ** 2).astype(int))
        places = offsets[:, None] + np.arange(len(segments.t) - offsets[-1])
        self._whole = np.any(segments.pieces[:, places].all(axis=1), axis=0)
        rows = (values * bands.weights)[..., places] * self._whole
        self._rows = rows.reshape(len(rows), -1, places.shape[1])
        self._gram = self._rows @ self._rows.conj().mT

    def orders(self) -> Indices:
        """How many parts stand above the noise's largest (Marchenko and Pastur). The margin counts
        twice: for the noise's level, and because the copies overlap."""
        size = self._rows.shape[1]
        edge = 2 * (np.sqrt(self._whole.sum()) + np.sqrt(size)) ** 2 * NOISE_MARGIN**2
        return np.minimum(
            (np.linalg.eigvalsh(self._gram) > edge).sum(axis=1),
            min(size, self._whole.sum()) * 2 // 3,
        )

    def exponents(self, order: int, which: Indices | slice = slice(None)) -> Complexes:
        levels, vectors = np.linalg.eigh(self._gram[which])
        parts = vectors[..., -order:].conj().mT @ self._rows[which]
        earlier, later = parts[..., :-1] * self._whole[1:], parts[..., 1:]
        # Noise adds to the power but not to the shift, and would make a weak tone seem to decay.
        signal = np.maximum(1 - 2 * self._whole.sum() / (levels[:, -order:] + 1e-30), LEAST_SIGNAL)
        gram = earlier @ earlier.conj().mT * np.where(np.eye(order), signal[:, None], 1)
        ratios = np.linalg.eigvals(later @ earlier.conj().mT @ varpro.inverse(gram, 1e-12))
        return np.log(ratios.astype(complex) + 1e-30) / self._segments.step_s


@dataclass(frozen=True, eq=False)
class Exponentials:
    """A model for `varpro`, whose exponents are its real parameters times `layout`. The bands'
    lines are further terms, of fixed shapes."""

    bands: Bands
    layout: Complexes  # (parameters, exponentials)
    carrier: Complexes  # (bands, exponentials or 1, segments): what multiplies them

    def __call__(self, values: Floats, rows: Indices) -> tuple[Complexes, varpro.Slopes]:
        segments = self.bands.segments
        shapes = segments.exponentials(values @ self.layout) * self.carrier[rows]
        shapes = np.concatenate([shapes, self.bands.lines[rows]], axis=1)
        basis = (shapes[:, :, None] * segments.pieces).reshape(len(rows), -1, len(segments.t))
        return basis, lambda amplitudes: self.terms(amplitudes, basis * segments.t, self.layout)

    def terms(self, amplitudes: Complexes, basis: Complexes, mixes: Complexes) -> Complexes:
        """(bands, mixes, channels, segments): for each row of `mixes`, that sum of exponentials."""
        factors = mixes.repeat(len(self.bands.segments.pieces), axis=1)
        mixed = amplitudes[:, None, :, : factors.shape[1]] * factors[:, None]
        sums = mixed.reshape(len(basis), -1, factors.shape[1]) @ basis[:, : factors.shape[1]]
        return sums.reshape(*mixed.shape[:3], -1)

    def fit(
        self, start: Floats, lower: Floats, upper: Floats, to_beat: Floats | None = None
    ) -> varpro.Solutions:
        data = self.bands.values * self.bands.weights
        return varpro.solve(self, data, start, lower, upper, to_beat)
