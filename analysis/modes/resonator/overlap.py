"""Whether a peak stands clear, or lies in a dense response such as a violin's body has."""

import math

import numpy as np
from scipy import fft

from analysis.arrays import Samples
from analysis.modes.bands import power
from analysis.modes.resonator.peak import Peak
from analysis.modes.resonator.residual import Pole, Residual, block_sums
from analysis.modes.resonator.transform import PRECISION
from analysis.modes.result import Mode, OtherPeak

# The spectrum is taken over so many lifetimes, through a Hann window. That hides the clatter of the
# strike, and the peak's own skirts.
WINDOW_LIFETIMES = 4
BESIDE_WIDTHS = 25  # The peak is compared with the spectrum's median within so many half widths.
# A clear peak has this many times that power. In made-up dense responses, the rates of peaks under
# a third of it are often several error bars off. The main peaks of real glasses have twice as much.
CLEAR = 300
# An envelope that keeps within this share of its fit is one mode's, whatever lies beside it.
MOST_MISFIT = 0.1
# What lies beside a peak rings too, if it has this many times the power that is usual there.
RINGING = 10
FEWEST_LIFETIMES = 12  # A record of fewer of the peak's lifetimes cannot show what is usual.
WORTH_A_WORD = 0.1  # The user is told if overlapped peaks hold this share of the energy.
# If unusable peaks also hold this share, the response is dense. The clatter of a real glass's
# strike has up to a quarter.
DENSE_SHARE = 1 / 3
COVERED_WIDTHS = 2  # A peak covers whatever lies within so many of its half widths.
DENSE_ADVICE = (
    "The response is dense. Most of its peaks overlap, so each may be several modes, and only the "
    "strongest are listed."
)


def is_overlapped(peak: Peak, misfit: float, peaks: list[Peak], residual: Residual) -> bool:
    """Return whether a peak may be several modes, or a part of the strike's clatter.

    misfit: its envelope's rms departure from the fit, as a share.
    peaks: all those that were subtracted from `residual`, strongest first.
    """
    if misfit <= MOST_MISFIT and (peak.band or not _rings_beside(peak, residual)):
        return False
    reach = COVERED_WIDTHS * peak.pole.width(residual.size)
    stronger = peaks[: peaks.index(peak)]
    covers_one = any(abs(other.pole.angle - peak.pole.angle) < reach for other in stronger)
    return covers_one or not stands_clear(residual.record, peak.pole)


def sort_out_overlapped(modes: list[Mode]) -> tuple[list[Mode], list[OtherPeak], str | None]:
    """Return the modes to report, those that become other peaks, and advice on the overlap.

    In a dense response the overlapped peaks stay unusable modes, since they are what it consists
    of. Beside clear peaks they are mostly the clatter of the strike.
    """
    # The viscous rate alone may be next to nothing, so the energy is taken from the envelope.
    traces = [mode.trace for mode in modes if mode.trace]
    energies = np.array([np.trapezoid(trace.envelope**2, trace.times_s) for trace in traces])
    shares = energies / energies.sum()
    overlaps = np.array(["overlapped" in mode.flags for mode in modes], bool)
    unusable = np.array([not mode.reliable for mode in modes], bool)

    advice = None
    if shares @ overlaps > WORTH_A_WORD:
        if shares @ unusable > DENSE_SHARE:
            return modes, [], DENSE_ADVICE
        advice = (
            f"{shares @ overlaps:.0%} of the ringing is in peaks that overlap, so they are listed "
            "as other peaks."
        )
    clear = [mode for mode in modes if "overlapped" not in mode.flags]
    rest = (mode for mode in modes if "overlapped" in mode.flags)
    return clear, [OtherPeak(m.frequency_hz, m.decay_rate, m.amplitude) for m in rest], advice


def stands_clear(samples: Samples, pole: Pole) -> bool:
    """Return whether a pole's peak is far higher than the spectrum of `samples` beside it."""
    size = min(samples.shape[1], math.ceil(WINDOW_LIFETIMES / pole.width(samples.shape[1])))
    windowed = samples[:, :size] * np.hanning(size).astype(np.float32)
    padded_size = fft.next_fast_len(2 * size, real=True)
    powers = power(fft.rfft(windowed, padded_size)).sum(axis=0)

    angles = np.arange(len(powers)) * math.tau / padded_size
    distances = np.abs(angles - pole.angle) / (WINDOW_LIFETIMES / size)
    return bool(powers[distances.argmin()] > CLEAR * np.median(powers[distances < BESIDE_WIDTHS]))


def _rings_beside(peak: Peak, residual: Residual) -> bool:
    """Return whether what a pole's fit took for noise is far more than the record usually holds."""
    length = math.ceil(1 / peak.pole.width(residual.size))
    sums = block_sums(residual.samples, np.exp(-1j * peak.pole.angle * np.arange(length))[None])
    if sums.shape[1] < FEWEST_LIFETIMES:
        return False
    usual = np.median(power(sums[..., 0]), axis=1) / math.log(2) / length + PRECISION**2
    return bool(peak.measured.noise.sum() > RINGING * usual.sum())
