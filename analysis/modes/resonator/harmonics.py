"""The peaks that a stronger mode makes through a nonlinear spring, sensor or encoder."""

import numpy as np

from analysis.arrays import Samples
from analysis.modes.bands import power
from analysis.modes.resonator.follow import Followed
from analysis.modes.result import Mode

# A harmonic's phase is a multiple of its fundamental's. It is locked if this share of its power
# follows that, which an independent mode does only within a third of its half width.
LOCKED = 0.85
# A mode may be tuned to a whole multiple of another. So a locked peak is a harmonic only if it has
# under this share of the fundamental's amplitude, or decays as that power of the fundamental does.
WEAK_SHARE = 0.05
SAME_RATE = 0.25  # Two decay rates are the same if they differ by under this share.
CLEAR_POWER = 4  # Only the segments with so many times the noise's power have a phase to compare.
LOOKED_AT = 4096  # An encoder's step is sought in so many samples.
STEP_TOLERANCE = 0.05  # Samples are whole steps apart if they are within this share of a step.


def is_harmonic(mode: Mode, followed: Followed, strong: Mode, strong_followed: Followed) -> bool:
    """Return whether `mode` is a harmonic of the `strong` one. Each comes with its amplitudes."""
    order = round(mode.frequency_hz / strong.frequency_hz)
    if order < 2:
        return False
    is_weak = mode.amplitude < WEAK_SHARE * strong.amplitude
    decays_alike = abs(mode.decay_rate - order * strong.decay_rate) < SAME_RATE * mode.decay_rate
    moves = strong.glide_hz is not None and mode.glide_hz is not None
    if not (is_weak or decays_alike or moves):
        return False

    moments = followed.moments
    strong_values = strong_followed.values[power(strong_followed.values).sum(axis=1).argmax()]
    strong_phase = np.interp(moments, strong_followed.moments, np.unwrap(np.angle(strong_values)))
    carriers = (followed.departure.angle - order * strong_followed.departure.angle) * moments
    relative = followed.values * np.exp(1j * (carriers - order * strong_phase))
    # A harmonic changes its sign where two causes cancel, as an encoder's do. The square does not.
    squares = relative**2
    is_clear = followed.envelope**2 > CLEAR_POWER * 2 * followed.noise.sum()
    return bool(
        np.abs(squares @ is_clear).sum() > LOCKED * (np.abs(squares) @ is_clear).sum()
    )


def encoder_step(samples: Samples) -> float:
    """Return the step of which `samples` (channels, n) are whole multiples, or 0 if there is none.

    Rounding to a step makes tones of up to half its size, at any multiple of a mode's frequency.
    """
    stride = max(samples.shape[1] // LOOKED_AT, 1)
    steps = []
    for channel in samples[:, ::stride]:
        gaps = np.diff(np.unique(channel)).astype(float)
        in_steps = gaps / gaps.min() if len(gaps) > 1 else np.array([0.5])
        is_whole = np.abs(in_steps - np.rint(in_steps)) < STEP_TOLERANCE
        steps.append(float(gaps.min()) if is_whole.all() else 0.0)
    return min(steps)
