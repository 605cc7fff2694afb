"""Taking other tones out of the bands. The phase may suggest a tone, but the norm decides."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes, Floats, Mask
from analysis.modes.bands import Bands, power
from analysis.modes.norm.decay import norms_of
from analysis.modes.norm.envelope import Terms, fit_envelopes
from analysis.modes.norm.process_noise import ProcessNoise
from analysis.modes.result import OtherPeak
from analysis.modes.segments.neighbours import Suspects, Tones
from analysis.modes.significance import EXPLAINED_OVER_LEFT, is_misfit, penalty


def without_tones(
    numbers: list[int], bands: Bands, tones: Tones, suspects: Suspects
) -> tuple[Bands, list[OtherPeak]]:
    """The bands less the suspects that the norm confirms, and those as peaks. What may be left of
    a steady one goes in front of the bands' `lines`."""
    removed, smooth = _confirmed(bands, tones, suspects)
    sizes, steady, peaks = tones.sizes, tones.steady(bands), []
    start_s = (0, *bands.segments.jumps)[tones.piece] * bands.segments.step_s
    for k, j in np.argwhere(removed):
        rate, offset_hz = -tones.exponents[k, j].real, tones.exponents[k, j].imag / (2 * np.pi)
        # It may have begun with a jump, so it is not extrapolated back past one.
        size = (
            sizes[k, j]
            * np.exp(-rate * start_s)
            * bands.unit[k]
            / np.sinc(offset_hz * bands.segments.step_s)
        )
        hz = float(bands.centre_hz[k] + offset_hz)
        peaks.append(OtherPeak(hz, None if steady[k, j] else float(rate), float(size), numbers[k]))
    lines = bands.lines
    if removed.any():
        bands = replace(bands, values=bands.values - tones.total(bands, removed))
    if removed.any() or suspects.given.any():
        lines = np.hstack([_nearest_line(bands, tones, removed, smooth)[:, None], lines])
    return replace(bands, lines=lines[:, lines.any(axis=(0, 2))]), peaks


def without_lines(
    numbers: list[int], bands: Bands, shares: Complexes, unexplained: Floats
) -> tuple[Bands, list[OtherPeak]]:
    """The same for the bands' `lines`, given their shares (bands, lines, channels, segments) in
    some fit. Those go that stand well above the noise, and above what that fit leaves."""
    segments, least = (
        bands.segments,
        EXPLAINED_OVER_LEFT * penalty(2 * bands.channels) + unexplained[:, None],
    )
    shown = power(shares).sum(axis=(2, 3)) > least
    lines, peaks = shares * np.sqrt(bands.noise)[:, None, :, None] * shown[..., None, None], []
    for k, j in np.argwhere(shown):
        turn = np.angle(np.vdot(bands.lines[k, j, :-1], bands.lines[k, j, 1:]))
        hz = bands.centre_hz[k] + turn / (2 * np.pi * segments.step_s)
        size = np.sqrt(power(lines[k, j]).sum() / segments.kept.sum()) * bands.unit[k]
        peaks.append(OtherPeak(float(hz), None, float(size), numbers[k]))
    return replace(bands, values=bands.values - lines.sum(axis=1)), peaks


def _confirmed(bands: Bands, tones: Tones, suspects: Suspects) -> tuple[Mask, Mask]:
    """The suspects without which the norm is smoother; and whether only noise is then left."""

    def cost(rows: Mask, chosen: Mask) -> Floats:
        some = bands[rows]
        norms = norms_of(replace(some, values=some.values - tones[rows].total(some, chosen[rows])))
        return ProcessNoise(norms, fit_envelopes(norms, Terms.plain(norms))).cost

    removed, costs = np.zeros_like(suspects.given), np.zeros(len(bands.values))
    if (rows := suspects.any).any():
        costs[rows] = cost(rows, removed)
    for more in (suspects.given, suspects.distant, suspects.beside, suspects.under):
        if (rows := np.any(more, axis=1)).any():
            after = costs.copy()
            after[rows] = cost(rows, removed | more)
            needed = penalty(bands.channels) * more.sum(axis=1)
            if more is suspects.beside or more is suspects.under:
                needed += np.maximum(after, 0)  # so near, they could be a patch on a misfit
            better = costs - after > needed
            removed[better], costs[better] = (removed | more)[better], after[better]
    count = bands.segments.kept.sum()
    return removed, ~is_misfit(costs + count, count)


def _nearest_line(bands: Bands, tones: Tones, removed: Mask, smooth: Mask) -> Complexes:
    """Of each band's steady lines, what may be left of the one that beats most slowly; or zero."""
    lines, rows = removed & tones.steady(bands), np.arange(len(removed))
    lines[:, -1] = tones.sizes[:, -1] > 0
    pitch = np.angle(bands.advances.sum(axis=1, keepdims=True)) / bands.segments.step_s
    nearest = np.where(lines, np.abs(tones.exponents.imag - pitch), np.inf).argmin(axis=1)
    doubt = tones.sizes[rows, nearest] * ~(smooth & removed[rows, nearest])
    doubt = np.hypot(1, np.minimum(doubt, np.abs(bands.values).mean(axis=(1, 2))))
    shapes = bands.segments.exponentials(1j * tones.exponents[rows, nearest].imag)
    return shapes * (doubt * lines.any(axis=1))[:, None]
