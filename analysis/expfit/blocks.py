"""Block Fourier coordinates, and the few of them that a fit needs (thesis §4.1 to §4.5).

The record is cut into blocks that grow about fourfold, and each is Fourier transformed. Short early
blocks hold fast decays in a few coordinates, and long late ones hold sharp tones. A term's
coordinates have a closed form, so nothing here but the transform grows with the record.

The efficiency of a set of coordinates, or columns, is an exponent's variance from the whole record
over its variance from those alone. The thesis sums the variances (4.16). Here each exponent must
reach the target by itself, which is stricter, and does not depend on the amplitudes.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.expfit.problem import Numbers, Problem
from analysis.expfit.sums import weighted_sums

Columns = NDArray[np.intp]  # a block's first sample plus a bin within it

RIDGE = 1e-13  # keeps the covariance finite when terms coincide


def geometric_sizes(n: int) -> list[int]:
    """Like 4.54, but cut from the end, so that every block has a fast FFT."""
    sizes: list[int] = []
    while n:
        sizes.insert(0, scipy.fft.prev_fast_len(max(3 * n // 4, 1), real=True))
        n -= sizes[0]
    return sizes


class Blocks:
    def __init__(self, problem: Problem, sizes: list[int]) -> None:
        self.problem, self.sizes = problem, np.array(sizes)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.spectra = [
            scipy.fft.fft(problem.data[:, start : start + size], norm="ortho")
            for start, size in zip(self.starts, sizes, strict=True)
        ]

    def data(self, columns: Columns) -> Complexes:
        """The samples' coordinates, (columns, channels)."""
        return np.array([self.spectra[j][:, k] for j, k in zip(*self._split(columns), strict=True)])

    def terms(self, exponents: Complexes, columns: Columns) -> tuple[Complexes, Complexes]:
        """The coordinates of V and of tV, (columns, terms) (4.37 and 4.44)."""
        block, bins = self._split(columns)
        start, size = self.starts[block, None], self.sizes[block, None]
        plain, first, _ = weighted_sums(exponents - 2j * np.pi * bins[:, None] / size, size)
        factor = (np.exp(np.outer(self.starts, exponents)) / np.sqrt(self.sizes)[:, None])[block]
        return factor * plain, factor * (start * plain + first)

    def mirrored(self, columns: Columns) -> Columns:
        """Real samples have each coordinate's conjugate at the opposite frequency."""
        if not self.problem.real:
            return np.unique(columns)
        block, bins = self._split(columns)
        return np.union1d(columns, self.starts[block] + -bins % self.sizes[block])

    def efficiency(self, exponents: Complexes, columns: Columns) -> float:
        """The least of any exponent."""
        whole, norms = self._whole(exponents)
        rows = self._rows(exponents, columns, norms)
        return float(np.min(whole / _covariance(rows).diagonal().real[: len(whole)]))

    def extend(self, exponents: Complexes, columns: Columns, target: float) -> Columns:
        """These columns and enough others to reach the target (Algorithms 4.1 to 4.3).

        In each round, every exponent that falls short takes the column that lowers its variance
        most: by |c|²/(1 + β) of 4.50. The candidates lie near the exponents' frequencies.
        """
        whole, norms = self._whole(exponents)
        reach = 3
        pool = np.union1d(columns, self._near(exponents, reach))
        rows = self._rows(exponents, pool, norms)
        if not len(columns):  # §4.4.1: the largest coordinates of each term and of its slope
            columns = self.mirrored(pool[np.argsort(-np.abs(rows), axis=0)[:2].ravel()])
        most = 4 / (
            1 - target
        )  # columns a term: several times what any that can be told apart need
        while len(columns) < min(self.problem.n, most * len(exponents)):
            taken = np.isin(pool, columns)
            covariance = _covariance(rows[taken])
            variances = covariance.diagonal().real[: len(whole)]
            short = np.flatnonzero(whole < target * variances)
            if not len(short):
                break
            # Widen the search while even the whole pool would leave little to spare.
            at_best = _covariance(rows).diagonal().real[: len(whole)]
            if reach < min(self.problem.n, most) and (whole < (1 + 3 * target) / 4 * at_best).any():
                reach *= 2
                pool = np.union1d(pool, self._near(exponents, reach))
                rows = self._rows(exponents, pool, norms)
                continue
            if taken.all():
                break
            free = rows[~taken]
            pull = free @ covariance
            drop = np.abs(pull[:, short]) ** 2 / (1 + np.abs(np.vecdot(free, pull)))[:, None]
            columns = self.mirrored(np.append(columns, pool[~taken][drop.argmax(axis=0)]))
        return columns

    def _split(self, columns: Columns) -> tuple[Columns, Columns]:
        block = np.searchsorted(self.starts, columns, side="right") - 1
        return block, columns - self.starts[block]

    def _near(self, exponents: Complexes, reach: int) -> Columns:
        centres = np.round(np.outer(exponents.imag / (2 * np.pi), self.sizes)).astype(int)
        bins = (centres + np.arange(-reach, reach + 1)[:, None, None]) % self.sizes
        return self.mirrored(np.unique(self.starts + bins))

    def _rows(self, exponents: Complexes, columns: Columns, norms: Floats) -> Complexes:
        """The Jacobian by the exponents and then the amplitudes. The constant has no exponent."""
        basis, slopes = self.terms(exponents, columns)
        return np.hstack([slopes[:, : len(exponents) - self.problem.constant], basis]) / norms

    def _whole(self, exponents: Complexes) -> tuple[Floats, Floats]:
        """The exponents' variances from the whole record, and the norms that scale them."""
        p = len(exponents) - self.problem.constant
        plain, first, second = weighted_sums(exponents.conj()[:, None] + exponents, self.problem.n)
        gram = np.block([[second[:p, :p], first[:p]], [first[:, :p], plain]])
        norms = np.sqrt(np.maximum(gram.diagonal().real, 1e-12))
        covariance = np.linalg.inv(gram / np.outer(norms, norms) + RIDGE * np.eye(len(gram)))
        return np.abs(covariance.diagonal()[:p]), norms


def _covariance(rows: Complexes) -> Numbers:
    return np.linalg.inv(rows.conj().T @ rows + RIDGE * np.eye(rows.shape[1]))
