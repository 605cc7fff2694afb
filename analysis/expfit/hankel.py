"""Hankel matrices H[j, k] = y[j + k] of the samples, and their singular vectors.

For a sum of p exponentials H has rank p, and its rows are sums of the same exponentials (thesis
2.16). That stays true when channels are stacked one above another. Taking the mean out of every
column removes a constant term and no other.

A product with H is a correlation, so a long record needs only FFTs and Lanczos's iteration.
"""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from analysis.arrays import Floats
from analysis.expfit.problem import Numbers

DENSE = 40_000  # entries; beyond this Lanczos is the faster
SPARE = 8  # vectors beyond the rank, without which the last ones converge slowly


def matrix(data: Numbers, columns: int, centred: bool = False) -> Numbers:
    windows = sliding_window_view(data, columns, axis=1)
    if centred:
        windows = windows - windows.mean(axis=1, keepdims=True)
    return windows.reshape(-1, columns)


def right_vectors(tall: Numbers) -> Numbers:
    """All the right singular vectors as columns, the smallest singular value's last."""
    return np.linalg.svd(np.linalg.qr(tall, mode="r"))[2].conj().T


def fourier_columns(size: int, bins: Numbers, real: bool) -> Numbers:
    """Orthonormal columns for these bins; if `real`, cosines and sines for the bins and mirrors."""
    if real:
        bins = np.unique(np.minimum(bins % size, -bins % size))
    waves = np.exp(2j * np.pi / size * np.outer(np.arange(size), bins))
    if real:
        waves = np.hstack([waves.real, waves.imag[:, 2 * bins % size != 0]])
    return waves / np.linalg.norm(waves, axis=0)


class Hankel:
    """The same matrix as `matrix` gives, never formed unless it is small."""

    def __init__(self, data: Numbers, columns: int, centred: bool = False) -> None:
        self.data, self.columns, self.centred = data, columns, centred
        self.rows = data.shape[1] - columns + 1  # of each channel
        real = not np.iscomplexobj(data)
        self._size = scipy.fft.next_fast_len(data.shape[1], real)
        self._forward = scipy.fft.rfft if real else scipy.fft.fft
        self._back = scipy.fft.irfft if real else scipy.fft.ifft
        self._spectra = self._forward(data, self._size)

    def times(self, vectors: Numbers) -> Numbers:
        """H @ vectors"""
        return np.stack([self._times(vector) for vector in vectors.T], axis=1)

    def adjoint_times(self, vectors: Numbers) -> Numbers:
        """Hᴴ @ vectors"""
        return np.stack([self._adjoint_times(vector) for vector in vectors.T], axis=1)

    def svd(self, rank: int) -> tuple[Numbers, Floats, Numbers]:
        """U, s and Vᴴ for the `rank` largest singular values."""
        shape = (len(self.data) * self.rows, self.columns)
        if shape[0] * shape[1] <= max(DENSE, 64 * rank**2) or 2 * rank + 2 >= min(shape):
            dense = matrix(self.data, self.columns, self.centred)
            left, values, right = np.linalg.svd(dense, full_matrices=False)
            return left[:, :rank], values[:rank], right[:rank]
        gram = scipy.sparse.linalg.LinearOperator(
            (self.columns, self.columns),
            lambda vector: self._adjoint_times(self._times(vector.ravel())),
            dtype=self.data.dtype,
        )
        first = np.random.default_rng(0).standard_normal(self.columns).astype(self.data.dtype)
        vectors = scipy.sparse.linalg.eigsh(gram, rank, v0=first, tol=1e-8)[1]
        # HᴴH loses singular values below 1e-8 of the largest. Passes with H itself restore them.
        return self._two_passes(vectors)

    def rough_svd(self, rank: int) -> tuple[Floats, Numbers]:
        """s and Vᴴ at a fixed cost, and accurate only where s stands clear of the values below.

        Lanczos's iteration can take fifty times as long if many values are nearly equal.
        """
        count = min(rank + SPARE, self.columns)
        mixtures = np.random.default_rng(0).standard_normal((len(self.data) * self.rows, count))
        _, values, right = self._two_passes(self.adjoint_times(mixtures.astype(self.data.dtype)))
        return values[:rank], right[:rank]

    def _two_passes(self, vectors: Numbers) -> tuple[Numbers, Floats, Numbers]:
        """Subspace iteration from these right vectors."""
        for _ in range(2):
            left = np.linalg.qr(self.times(np.linalg.qr(vectors)[0]))[0]
            vectors = self.adjoint_times(left)
        turn, values, right = np.linalg.svd(vectors.conj().T, full_matrices=False)
        return left @ turn, values, right

    def _times(self, vector: Numbers) -> Numbers:
        return self._centre(self._correlate(vector, self.rows)).ravel()

    def _adjoint_times(self, vector: Numbers) -> Numbers:
        by_channel = self._centre(vector.reshape(-1, self.rows))
        return self._correlate(by_channel.conj(), self.columns).sum(axis=0).conj()

    def _correlate(self, weights: Numbers, count: int) -> Numbers:
        """Σₖ y[j + k]·weights[k] for j = 0 … count − 1, in each channel."""
        product = self._spectra * self._forward(weights.conj(), self._size).conj()
        return self._back(product, self._size)[:, :count]

    def _centre(self, values: Numbers) -> Numbers:
        return values - values.mean(axis=1, keepdims=True) if self.centred else values
