"""The result of `fit_exponentials`, whichever method made it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, kw_only=True)
class Term:
    """amplitude · exp(exponent · t). An `_sd` holds the standard errors of both parts."""

    exponent: complex  # per unit of time
    exponent_sd: complex
    amplitudes: tuple[complex, ...]  # one for each channel, at time 0
    amplitude_sds: tuple[complex, ...]
    may_be_noise: bool = False  # it does not stand above the residual around it

    @property
    def amplitude(self) -> complex:
        """In the first channel."""
        return self.amplitudes[0]

    @property
    def amplitude_sd(self) -> complex:
        return self.amplitude_sds[0]

    @property
    def decay_rate(self) -> float:
        return -self.exponent.real

    @property
    def frequency_hz(self) -> float:
        """Cycles per unit of time, with its sign."""
        return self.exponent.imag / (2 * math.pi)


@dataclass(frozen=True, kw_only=True)
class ExponentialFit:
    method: str
    terms: tuple[Term, ...]  # by rising |frequency|, then decay; a real sinusoid is two of them
    constants: tuple[complex, ...]  # one for each channel, or none; floats for real samples
    constant_sds: tuple[complex, ...]
    rss: float  # the sum of squared residuals over all channels
    converged: bool
    iterations: int  # 0 for a direct method
    real: bool  # whether the samples were
    channels: int
    efficiency: float | None  # `compressed`: the least of any exponent
    columns: int | None  # `compressed`: how many coordinates of each channel were fitted
    warnings: tuple[str, ...]
    unexplained: float = math.nan  # rss over the samples' sum of squares, less any constant's part
    doubts: tuple[str, ...] = ()  # about the model; among `warnings` too if a rule chose the order

    @property
    def constant(self) -> complex | None:
        """In the first channel."""
        return self.constants[0] if self.constants else None

    @property
    def constant_sd(self) -> complex | None:
        return self.constant_sds[0] if self.constant_sds else None

    @property
    def exponents(self) -> NDArray[np.complex128]:
        return np.array([term.exponent for term in self.terms], dtype=complex)

    def evaluate(self, times: ArrayLike) -> NDArray[Any]:
        """The fitted sum at these times, with a last axis of channels if there are several."""
        amplitudes = np.reshape([term.amplitudes for term in self.terms], (-1, self.channels))
        values = np.exp(np.multiply.outer(np.asarray(times), self.exponents)) @ amplitudes
        values = values + np.array(self.constants or 0)
        values = values.real if self.real else values
        return values[..., 0] if self.channels == 1 else values
