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

# The correction for noise leaves a component at least this share of its power, so that it stays
# bounded for one that is mostly noise.
LEAST_SIGNAL = 0.3


class Subspace:
    """The principal components of lagged copies of each band.

    Their shift from one segment to the next gives the exponents with no search (ESPRIT; Roy and
    Kailath 1989).

    values: shape (bands, channels, segments). They are `bands.values`, or those demodulated.
    lags: how many copies of each channel to take, at most.
    """

    def __init__(self, bands: Bands, values: Complexes, lags: int) -> None:
        segments = self._segments = bands.segments
        # The lags span a third of the longest piece, unevenly, so that no two tones look alike.
        span = segments.pieces.sum(axis=1).max() // 3
        offsets = np.unique(np.ceil(span * np.linspace(0, 1, lags) ** 2).astype(int))
        places = offsets[:, None] + np.arange(len(segments.t) - offsets[-1])
        # A column is valid if all its lagged segments are kept, and lie in the same piece.
        self._valid = np.any(segments.pieces[:, places].all(axis=1), axis=0)
        rows = (values * bands.weights)[..., places] * self._valid
        self._rows = rows.reshape(len(rows), -1, places.shape[1])
        self._gram = self._rows @ self._rows.conj().mT

    def orders(self) -> Indices:
        """Return how many components of each band stand above the largest that noise would give.

        That is the edge of Marchenko and Pastur's distribution. The margin on it counts twice: for
        the noise's level, and because the copies overlap.
        """
        row_count = self._rows.shape[1]
        column_count = self._valid.sum()
        edge = 2 * (np.sqrt(column_count) + np.sqrt(row_count)) ** 2 * NOISE_MARGIN**2
        above_noise = (np.linalg.eigvalsh(self._gram) > edge).sum(axis=1)
        return np.minimum(above_noise, min(row_count, column_count) * 2 // 3)

    def exponents(self, order: int, which: Indices | slice = slice(None)) -> Complexes:
        """Return the `order` strongest exponents of the bands `which`, as (bands, order)."""
        energies, vectors = np.linalg.eigh(self._gram[which])
        components = vectors[..., -order:].conj().mT @ self._rows[which]
        earlier = components[..., :-1] * self._valid[1:]
        later = components[..., 1:]
        # Noise adds to the power but not to the shift, and would make a weak tone seem to decay.
        noise_share = 2 * self._valid.sum() / (energies[:, -order:] + 1e-30)
        signal_share = np.maximum(1 - noise_share, LEAST_SIGNAL)
        gram = earlier @ earlier.conj().mT * np.where(np.eye(order), signal_share[:, None], 1)
        shift = later @ earlier.conj().mT @ varpro.inverse(gram, 1e-12)
        ratios = np.linalg.eigvals(shift)
        return np.log(ratios.astype(complex) + 1e-30) / self._segments.step_s


@dataclass(frozen=True, eq=False)
class Exponentials:
    """A model for `varpro`, whose exponents are its real parameters times `layout`.

    The bands' lines are further terms, of fixed shapes.
    """

    bands: Bands
    layout: Complexes  # (parameters, exponentials)
    carrier: Complexes  # (bands, exponentials or 1, segments): what multiplies the exponentials

    def __call__(self, values: Floats, rows: Indices) -> tuple[Complexes, varpro.Slopes]:
        """Return the basis of the bands in `rows`, at the parameters `values`, and its derivatives.

        The basis has the shape (rows, terms × pieces, segments). The derivatives are a function,
        which takes the amplitudes and returns the model's derivative by each parameter.
        """
        segments = self.bands.segments
        shapes = segments.exponentials(values @ self.layout) * self.carrier[rows]
        shapes = np.concatenate([shapes, self.bands.lines[rows]], axis=1)
        basis = (shapes[:, :, None] * segments.pieces).reshape(len(rows), -1, len(segments.t))
        return basis, lambda amplitudes: self.terms(amplitudes, basis * segments.t, self.layout)

    def terms(self, amplitudes: Complexes, basis: Complexes, mixes: Complexes) -> Complexes:
        """Return weighted sums of the model's terms, as (bands, mixes, channels, segments).

        amplitudes: shape (bands, channels, terms × pieces), which multiply the rows of `basis`.
        mixes: one row of weights for each sum. Any terms beyond its columns are left out.
        """
        factors = mixes.repeat(len(self.bands.segments.pieces), axis=1)
        count = factors.shape[1]
        mixed = amplitudes[:, None, :, :count] * factors[:, None]
        sums = mixed.reshape(len(basis), -1, count) @ basis[:, :count]
        return sums.reshape(*mixed.shape[:3], -1)

    def fit(
        self, start: Floats, lower: Floats, upper: Floats, to_beat: Floats | None = None
    ) -> varpro.Solutions:
        """Return the fit of every band, from `start` and within the bounds `lower` and `upper`.

        start: shape (bands, parameters).
        to_beat: a χ² for each band. Its fit is given up once it shows no sign of falling below it.
        """
        data = self.bands.values * self.bands.weights
        return varpro.solve(self, data, start, lower, upper, to_beat)
