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
    """Return the bands less the suspected tones that the norm confirms, and those tones as peaks.

    `numbers` are the bands' mode numbers. What may be left of a steady tone is put in front of the
    bands' `lines`, so that the later fits allow for it.
    """
    removed, only_noise = _confirmed(bands, tones, suspects)
    sizes, steady = tones.sizes, tones.steady(bands)
    step_s = bands.segments.step_s
    # A tone may have begun with a jump, so it is not extrapolated back past one.
    start_s = (0, *bands.segments.jumps)[tones.piece] * step_s
    peaks = []
    for k, j in np.argwhere(removed):
        rate = -tones.exponents[k, j].real
        offset_hz = tones.exponents[k, j].imag / (2 * np.pi)
        response = np.sinc(offset_hz * step_s)  # A segment weakens a tone off the band's centre.
        amplitude = sizes[k, j] * np.exp(-rate * start_s) * bands.unit[k] / response
        hz = float(bands.centre_hz[k] + offset_hz)
        decay_rate = None if steady[k, j] else float(rate)
        peaks.append(OtherPeak(hz, decay_rate, float(amplitude), numbers[k]))

    lines = bands.lines
    if removed.any():
        bands = replace(bands, values=bands.values - tones.total(bands, removed))
    if removed.any() or suspects.given.any():
        remainder = _nearest_line(bands, tones, removed, only_noise)
        lines = np.hstack([remainder[:, None], lines])
    return replace(bands, lines=lines[:, lines.any(axis=(0, 2))]), peaks


def without_lines(
    numbers: list[int], bands: Bands, shares: Complexes, unexplained: Floats
) -> tuple[Bands, list[OtherPeak]]:
    """Return the bands less those of their `lines` that a fit has clearly measured, and the peaks.

    A line is taken out, and becomes a peak, if it stands well above the noise and the fit's misfit.

    numbers: the bands' mode numbers.
    shares: each line's part in the fit, as (bands, lines, channels, segments) with unit noise.
    unexplained: the χ² by which each band's fit is in doubt.
    """
    segments = bands.segments
    threshold = EXPLAINED_OVER_LEFT * penalty(2 * bands.channels) + unexplained[:, None]
    significant = power(shares).sum(axis=(2, 3)) > threshold
    lines = shares * np.sqrt(bands.noise)[:, None, :, None] * significant[..., None, None]
    peaks = []
    for k, j in np.argwhere(significant):
        phase_advance = np.angle(np.vdot(bands.lines[k, j, :-1], bands.lines[k, j, 1:]))
        hz = bands.centre_hz[k] + phase_advance / (2 * np.pi * segments.step_s)
        amplitude = np.sqrt(power(lines[k, j]).sum() / segments.kept.sum()) * bands.unit[k]
        peaks.append(OtherPeak(float(hz), None, float(amplitude), numbers[k]))
    return replace(bands, values=bands.values - lines.sum(axis=1)), peaks


def _confirmed(bands: Bands, tones: Tones, suspects: Suspects) -> tuple[Mask, Mask]:
    """Return the tones to take out, as (bands, tones), and the bands whose norm then fits.

    Each kind of suspect is tried in turn. It is confirmed if the likelihood ratio of the norm
    without it to the norm with it exceeds the penalty.
    """

    def deviance(rows: Mask, chosen: Mask) -> Floats:
        """Return −2 log likelihood, less the noise's, of these bands without the `chosen` tones."""
        some = bands[rows]
        cleaned = some.values - tones[rows].total(some, chosen[rows])
        norms = norms_of(replace(some, values=cleaned))
        return ProcessNoise(norms, fit_envelopes(norms, Terms.plain(norms))).cost

    removed = np.zeros_like(suspects.given)
    present = np.zeros(len(bands.values))
    if (rows := suspects.any).any():
        present[rows] = deviance(rows, removed)
    for kind in (suspects.given, suspects.distant, suspects.beside, suspects.under):
        if (rows := np.any(kind, axis=1)).any():
            trial = removed | kind
            after = present.copy()
            after[rows] = deviance(rows, trial)
            needed = penalty(bands.channels) * kind.sum(axis=1)
            if kind is suspects.beside or kind is suspects.under:
                # Tones so near the mode could absorb any misfit, so they must explain most of it.
                needed += np.maximum(after, 0)
            better = present - after > needed
            removed[better] = trial[better]
            present[better] = after[better]
    count = bands.segments.kept.sum()
    return removed, ~is_misfit(present + count, count)


def _nearest_line(bands: Bands, tones: Tones, removed: Mask, only_noise: Mask) -> Complexes:
    """Return what may be left of the steady line nearest each mode, as (bands, segments).

    That line beats most slowly with the mode. It is zero in a band with no known or removed line.

    removed: the tones that were taken out, as (bands, tones).
    only_noise: the bands whose norm then fits to within the noise.
    """
    rows = np.arange(len(removed))
    lines = removed & tones.steady(bands)
    lines[:, -1] = tones.sizes[:, -1] > 0
    mode_omega = np.angle(bands.advances.sum(axis=1, keepdims=True)) / bands.segments.step_s
    distances = np.where(lines, np.abs(tones.exponents.imag - mode_omega), np.inf)
    nearest = distances.argmin(axis=1)

    # A line that came out cleanly may leave as much as the noise. Any other may be left whole, but
    # can be no larger than what the band holds.
    cleanly_removed = only_noise & removed[rows, nearest]
    left = tones.sizes[rows, nearest] * ~cleanly_removed
    band_size = np.abs(bands.values).mean(axis=(1, 2))
    sizes = np.hypot(1, np.minimum(left, band_size))
    shapes = bands.segments.exponentials(1j * tones.exponents[rows, nearest].imag)
    return shapes * (sizes * lines.any(axis=1))[:, None]
