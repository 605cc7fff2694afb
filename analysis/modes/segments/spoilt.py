"""The segments that a spike, a thump, a knock or lost samples have spoilt.

A spike or a thump shows as noise between the modes, and the ring-down goes on behind it. A knock or
lost samples show as a jump in the modes' complex amplitudes, after which they go on from new ones.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.arrays import Complexes, Floats, Indices, Mask, Samples
from analysis.modes.bands import Bands, Segments, power
from analysis.modes.significance import NOISE_MARGIN, penalty

BURST_BLOCKS, SHORTEST_BLOCK = 1024, 16  # in the record; and samples in one
BURST_POWER = 4  # times the power around it. Less than that hides no peak
CRESTS = 0.9  # the quantile that stands for that power, since a waveform may itself be spiky
AROUND = 31  # values in a running median: a disturbance may fill 15 of them
SIDE = 5  # segments either side of a jump, through which the amplitude is extrapolated
MAX_JUMPS = 4
MOST_SPOILT = 0.4  # of the record. More than that is the record's own noise


def block_powers(samples: Samples) -> tuple[Floats, int]:
    """Return the energy in each of about a thousand blocks of the record, and a block's length."""
    length = max(samples.shape[1] // BURST_BLOCKS, SHORTEST_BLOCK)
    blocks = samples[:, : samples.shape[1] // length * length].reshape(len(samples), -1, length)
    return np.vecdot(blocks, blocks).sum(axis=0).astype(float), length


def without_bursts(samples: Samples) -> Samples:
    """Return the record with each burst turned down, since one could bury the spectrum's peaks."""
    levels, length = block_powers(samples)
    usual = np.minimum.accumulate(levels)  # what has only fallen since the start is the ring-down
    if (levels > BURST_POWER * usual).any():
        usual = np.maximum(usual, _around(levels, 4 * AROUND + 1, CRESTS))
    bursts = np.flatnonzero((levels > BURST_POWER * usual) & (usual > 0))
    if not len(bursts):
        return samples
    samples = samples.copy()
    for k in bursts:
        samples[:, k * length : (k + 1) * length] *= usual[k] / levels[k]
    return samples


def noisy_segments(probes: Complexes, leakage: Complexes) -> Mask:
    """Where the noise between the modes jumps. Both are (probes, channels, segments); the probes
    are trusted only to within the `leakage` that was taken out of them."""
    powers = power(probes)
    # A median of exponentially distributed powers is ln 2 of their mean.
    usual = np.median(powers, axis=2, keepdims=True) / np.log(2)
    usual = usual + _own_level(power(leakage).max(axis=0).sum(axis=0)) + 1e-30
    chi2, freedom = 2 * (powers / usual).sum(axis=(0, 1)), 2 * probes[..., 0].size
    # Noise that dies away with the ring-down is the string's own.
    level = np.maximum(_around(chi2, 2 * AROUND + 1) / freedom, 1)
    noisy = chi2 > NOISE_MARGIN * penalty(freedom, len(chi2)) * level
    # A thump fades, so a neighbour needs only the evidence of a single look.
    beside = np.convolve(noisy, [1, 1, 1], "same") > 0
    noisy |= beside & (chi2 > freedom + 2 * np.sqrt(2 * freedom))
    return noisy if noisy.mean() < MOST_SPOILT else np.zeros_like(noisy)


def with_jumps(bands: Bands) -> Segments:
    """The segments, with each jump marked and the one in which it happened set aside."""
    segments = bands.segments
    for _ in range(MAX_JUMPS):
        places, chi2 = _jump_scores(replace(bands, segments=segments))
        limit = NOISE_MARGIN * penalty(2 * bands.channels, max(chi2.size, 1))
        if not chi2.size:
            break
        # It moves the whole string, so it shows in the loudest mode or in several.
        seen = (chi2[bands.loudest] > limit) | ((chi2 > limit).sum(axis=0) > 1)
        if not seen.any():
            break
        at = places[(chi2.sum(axis=0) * seen).argmax()]
        kept = segments.kept.copy()
        kept[at - 1 : at + 2] = False
        segments = Segments(segments.t, kept, tuple(sorted((*segments.jumps, int(at)))))
    # A few segments between two jumps cannot tell a mode from the tones beside it.
    pieces = segments.pieces
    brief = pieces.sum(axis=1) < min(2 * SIDE, pieces.sum(axis=1).max())
    starts = np.r_[0, segments.jumps][~brief].astype(int)
    return Segments(segments.t, pieces[~brief].any(axis=0), tuple(starts[1:].tolist()))


def _jump_scores(bands: Bands) -> tuple[Indices, Floats]:
    """For each band and segment, the χ² of a step there in a parabola through its neighbours."""
    segments = bands.segments
    windows = np.concatenate(
        [np.zeros((0, 2 * SIDE + 1), int)]
        + [
            sliding_window_view(np.flatnonzero(piece), 2 * SIDE + 1)
            for piece in segments.pieces
            if piece.sum() > 2 * SIDE
        ]
    )
    places, windows = windows[:, SIDE], np.delete(windows, SIDE, axis=1)
    if not len(places):
        return places, np.zeros((0, 0))
    x = (windows - places[:, None]) / SIDE
    design = np.stack([np.sign(x), x**0, x, x**2], axis=1)
    filters = np.linalg.solve(design @ design.mT, design)[:, 0]
    filters /= np.linalg.norm(filters, axis=1, keepdims=True)
    turning = np.angle(bands.advances.sum(axis=1)) / segments.step_s
    values = bands.values * bands.weights * segments.exponentials(-1j * turning)[:, None]
    chi2 = power(np.einsum("bcpw,pw->bcp", values[..., windows], filters)).sum(axis=1)
    # A line in the band, or a restless pitch, raises every score alike.
    if (high := chi2.max(axis=1) > penalty(2 * bands.channels)).any():
        chi2[high] /= np.maximum(_own_level(chi2[high]) / (2 * bands.channels), 1)
    return places, chi2


def noise_from_differences(bands: Bands) -> Floats:
    """Each band's noise in its own unit, from the second differences of the segments kept."""
    kept = np.flatnonzero(np.convolve(bands.segments.kept, [1, 1, 1], "valid") == 3)
    if len(kept) < AROUND:
        return bands.noise
    powers = power(np.diff(bands.values, 2)[..., kept]) / 12  # 6 for the differences, 2 for parts
    return np.median(powers, axis=2) / np.log(2)


def _own_level(values: Floats) -> Floats:
    """The running median; but what has only fallen since the start is the ring-down itself."""
    return np.maximum(_around(values, AROUND), np.minimum.accumulate(values, axis=-1))


def _around(values: Floats, width: int, share: float = 0.5) -> Floats:
    """A running quantile along the last axis, with the ends mirrored."""
    ends = [(0, 0)] * (values.ndim - 1) + [(width // 2, width // 2)]
    padded = np.pad(values, ends, "symmetric")
    return np.sort(sliding_window_view(padded, width, axis=-1))[..., int(share * width)]
