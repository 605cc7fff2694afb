"""What a mode does at large amplitude, besides gliding: it whirls, and it is damped harder.

With u the complex amplitudes of its two polarisations, stretching adds to du/dt

    ic (2‖u‖² u + (u·u) ū),    c = ω E A k² / 32 T.

The first term is the mean tension, which is the string's glide. The second is solved here. For the
circular polarisations u± = u₁ ± i u₂ it reads du±/dt = ic |u∓|² u±: each turns at a steady rate.

Amplitudes have shape (modes, 2 polarisations).
"""

import numpy as np
from numpy.typing import NDArray

from drivers.protocols import Floats

Complexes = NDArray[np.complex128]

TO_CIRCULAR = np.array([[1, 1], [1j, -1j]])
FROM_CIRCULAR = np.linalg.inv(TO_CIRCULAR)


def whirl(amplitudes: Complexes, coupling: Floats, seconds: float) -> Complexes:
    """After that long under du/dt = ic (u·u) ū, with `coupling` each mode's c."""
    circular = amplitudes @ TO_CIRCULAR
    turns = seconds * coupling[:, None] * np.abs(circular[:, ::-1]) ** 2
    return (circular * np.exp(1j * turns)) @ FROM_CIRCULAR


def damp(amplitudes: Complexes, beta: Floats, seconds: float) -> Complexes:
    """After that long under du/dt = −β ‖u‖² u."""
    squares = (np.abs(amplitudes) ** 2).sum(axis=1)
    return amplitudes / np.sqrt(1 + 2 * seconds * beta * squares)[:, None]
