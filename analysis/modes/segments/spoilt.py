"""The segments that a spike, a thump, a knock or lost samples have spoilt.

A spike or a thump shows as noise between the modes, and the ring-down goes on behind it. A knock or
lost samples show as a jump in the modes' complex amplitudes, after which they go on from new ones.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from analysis.arrays import Complexes, Floats, Indices, Mask, Samples
from analysis.modes.bands import Bands, Segments, power
from analysis.modes.significance import NOISE_MARGIN, penalty

BURST_BLOCKS = 1024  # To find bursts, the record is cut into about so many blocks.
SHORTEST_BLOCK = 16  # A block has at least so many samples.
BURST_POWER = 4  # A burst has over this many times the power around it. Less hides no peak.
CREST_QUANTILE = 0.9  # This quantile stands for that power, since a waveform may itself be spiky.
MEDIAN_WIDTH = 31  # A running median takes so many values, so a disturbance may fill 15 of them.
JUMP_REACH = 5  # The amplitude is extrapolated to a jump from so many segments on either side.
MAX_JUMPS = 4  # The search for jumps stops when it has found so many.
MOST_SPOILT = 0.4  # If this share of the segments is noisy, that is the record's own noise.


def block_powers(samples: Samples) -> tuple[Floats, int]:
    """Return the energy in each of about a thousand blocks of the record, and a block's length."""
    length = max(samples.shape[1] // BURST_BLOCKS, SHORTEST_BLOCK)
    usable = samples.shape[1] // length * length
    blocks = samples[:, :usable].reshape(len(samples), -1, length)
    return np.vecdot(blocks, blocks).sum(axis=0).astype(float), length


def without_bursts(samples: Samples, *, starts_free: bool = False) -> Samples:
    """Return the record with each burst turned down, since one could bury the spectrum's peaks.

    If it `starts_free`, with the ring-down itself, then its first few swings are no bursts.
    """
    levels, length = block_powers(samples)
    usual = np.minimum.accumulate(levels)  # What has only fallen since the start is the ring-down.
    if (levels > BURST_POWER * usual).any():
        crests = _running_quantile(levels, 4 * MEDIAN_WIDTH + 1, CREST_QUANTILE)
        usual = np.maximum(usual, crests)
    bursts = np.flatnonzero((levels > BURST_POWER * usual) & (usual > 0))
    if starts_free:
        follows_quiet = np.diff(bursts, prepend=0) > MEDIAN_WIDTH
        bursts = bursts[np.logical_or.accumulate(follows_quiet)]
    if not len(bursts):
        return samples
    samples = samples.copy()
    for k in bursts:
        samples[:, k * length : (k + 1) * length] *= usual[k] / levels[k]
    return samples


def noisy_segments(probes: Complexes, leakage: Complexes) -> Mask:
    """Return the segments in which the noise between the modes is well above its usual level.

    probes: the amplitudes at frequencies between the modes, as (probes, channels, segments).
    leakage: what was taken out of them, in the same shape. They are trusted only to within that.
    """
    powers = power(probes)
    # A median of exponentially distributed powers is ln 2 of their mean.
    usual = np.median(powers, axis=2, keepdims=True) / np.log(2)
    leaked = _baseline(power(leakage).max(axis=0).sum(axis=0))
    usual = usual + leaked + 1e-30
    chi2 = 2 * (powers / usual).sum(axis=(0, 1))
    freedom = 2 * probes[..., 0].size
    # Noise that dies away with the ring-down is the string's own.
    level = np.maximum(_running_quantile(chi2, 2 * MEDIAN_WIDTH + 1) / freedom, 1)
    noisy = chi2 > NOISE_MARGIN * penalty(freedom, len(chi2)) * level
    # A thump fades, so the segment beside a noisy one need be only two deviations high.
    beside = np.convolve(noisy, [1, 1, 1], "same") > 0
    noisy |= beside & (chi2 > freedom + 2 * np.sqrt(2 * freedom))
    return noisy if noisy.mean() < MOST_SPOILT else np.zeros_like(noisy)


def with_jumps(bands: Bands) -> Segments:
    """Return the bands' segments with each jump marked, and the three around it left out."""
    segments = bands.segments
    for _ in range(MAX_JUMPS):
        places, chi2 = _jump_scores(replace(bands, segments=segments))
        if not chi2.size:
            break
        limit = NOISE_MARGIN * penalty(2 * bands.channels, chi2.size)
        # A jump moves the whole string, so it shows in the loudest mode or in several.
        significant = chi2 > limit
        seen = significant[bands.loudest] | (significant.sum(axis=0) > 1)
        if not seen.any():
            break
        jump = places[(chi2.sum(axis=0) * seen).argmax()]
        kept = segments.kept.copy()
        kept[jump - 1 : jump + 2] = False
        jumps = sorted((*segments.jumps, int(jump)))
        segments = Segments(segments.t, kept, tuple(jumps))
    # A few segments between two jumps cannot tell a mode from the tones beside it.
    pieces = segments.pieces
    lengths = pieces.sum(axis=1)
    long_enough = lengths >= min(2 * JUMP_REACH, lengths.max())
    starts = np.r_[0, segments.jumps][long_enough].astype(int)
    return Segments(segments.t, pieces[long_enough].any(axis=0), tuple(starts[1:].tolist()))


def _jump_scores(bands: Bands) -> tuple[Indices, Floats]:
    """Return the segments at which a jump can be tested, and its χ² there, as (bands, places).

    The χ² is that of a step, fitted together with a parabola to the segments on either side.
    """
    segments = bands.segments
    width = 2 * JUMP_REACH + 1
    windows_by_piece = [
        sliding_window_view(np.flatnonzero(piece), width)
        for piece in segments.pieces
        if piece.sum() >= width
    ]
    if not windows_by_piece:
        return np.zeros(0, int), np.zeros((0, 0))
    windows = np.concatenate(windows_by_piece)
    places = windows[:, JUMP_REACH]
    sides = np.delete(windows, JUMP_REACH, axis=1)

    # Each filter gives the least-squares height of the step, in its own standard deviations.
    x = (sides - places[:, None]) / JUMP_REACH
    design = np.stack([np.sign(x), x**0, x, x**2], axis=1)
    filters = np.linalg.solve(design @ design.mT, design)[:, 0]
    filters /= np.linalg.norm(filters, axis=1, keepdims=True)

    omegas = np.angle(bands.advances.sum(axis=1)) / segments.step_s
    demodulated = bands.values * bands.weights * segments.exponentials(-1j * omegas)[:, None]
    steps = np.einsum("bcpw,pw->bcp", demodulated[..., sides], filters)
    chi2 = power(steps).sum(axis=1)
    # A line in the band, or an unsteady pitch, raises every score alike.
    freedom = 2 * bands.channels
    if (high := chi2.max(axis=1) > penalty(freedom)).any():
        chi2[high] /= np.maximum(_baseline(chi2[high]) / freedom, 1)
    return places, chi2


def noise_from_differences(bands: Bands) -> Floats:
    """Return `bands.noise` as measured from the second differences of the segments that are kept.

    If too few are kept for that, it is returned unchanged.
    """
    three_kept = np.flatnonzero(np.convolve(bands.segments.kept, [1, 1, 1], "valid") == 3)
    if len(three_kept) < MEDIAN_WIDTH // 2:
        return bands.noise
    # A second difference has 6 times the variance, and a power sums a real and an imaginary part.
    powers = power(np.diff(bands.values, 2)[..., three_kept]) / 12
    return np.median(powers, axis=2) / np.log(2)


def _baseline(values: Floats) -> Floats:
    """Return the level that the values would have with no disturbance, along the last axis.

    It is their running median, or their lowest so far if that is higher. What has only fallen since
    the start is the ring-down itself.
    """
    median = _running_quantile(values, MEDIAN_WIDTH)
    return np.maximum(median, np.minimum.accumulate(values, axis=-1))


def _running_quantile(values: Floats, width: int, quantile: float = 0.5) -> Floats:
    """Return a running quantile of `width` values along the last axis, with the ends mirrored."""
    if values.ndim == 1:  # SciPy is ten times as fast for one row, but slower for several.
        return ndimage.rank_filter(values, int(quantile * width), width, mode="reflect")
    padding = [(0, 0)] * (values.ndim - 1) + [(width // 2, width // 2)]
    windows = sliding_window_view(np.pad(values, padding, "symmetric"), width, axis=-1)
    return np.sort(windows)[..., int(quantile * width)]
