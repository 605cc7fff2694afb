"""Other tones in a mode's band, which may be steady lines or something else's resonances.

A split or an unsteady pitch gives the mode itself several exponentials, close together. The ones
that stand apart are only suspects: `norm/removal.py` takes them out if the norm then beats less.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats, Indices, Mask
from analysis.expfit.varpro import inverse
from analysis.modes.bands import FASTEST_DECAY, FASTEST_GROWTH, Bands, PerBand, power
from analysis.modes.exponentials import Exponentials, Subspace
from analysis.modes.segments.compress import REACH
from analysis.modes.significance import DEVIATIONS

LAGGED_COPIES = 16  # The exponentials are sought in about so many lagged copies of the channels.
MAX_TONES = 8  # At most so many exponentials are sought in a band, beside a known line.
# No split is wider than this share of the frequency. The rig's polarisations are 1e-4 apart, and a
# piano's unisons up to 2e-3.
WIDEST_SPLIT = 4e-3
USUAL_SPLIT = 5e-4  # A split of more than this share of the frequency counts as wide.
# What splits one mode splits them all. So a wide split is suspect if it shows in no more than this
# share of the bands.
RARE = 0.25
FEW_TONES = 3  # This is a pair and one more. So few are real tones, even if they merge.
UNLIKE_RATES = 3  # Two polarisations feel the same air, so their rates differ by a smaller factor.
LINE_WIDTHS = 1.5  # A tone's peak reaches so many decay rates, in rad/s, to either side.
STEADY_LIFETIMES = 0.2  # A tone with fewer lifetimes than this in the record counts as steady.
CROSSWISE = 0.5  # Two tones move across each other if cos² is under this, which is beyond 45°.


@dataclass(frozen=True, eq=False)
class Tones(PerBand):
    """The exponentials in each band. The last place among the tones is kept for a known line."""

    exponents: Complexes  # (bands, tones): in 1/s, from the band's centre
    amplitudes: Complexes  # (bands, channels, tones, pieces), at t = 0; zero where there is none
    piece: int  # the longest piece, in which they are measured best

    @property
    def sizes(self) -> Floats:
        """Return the norm of each tone's amplitudes in the longest piece, as (bands, tones)."""
        return np.sqrt(power(self.amplitudes[..., self.piece]).sum(axis=1))

    def steady(self, bands: Bands) -> Mask:
        """Return the tones that hardly decay or grow, as far as the noise lets one tell."""
        # A steady tone's rate is known to √(12/segments) lifetimes, over its size.
        from_noise = DEVIATIONS * np.sqrt(12 / len(bands.segments.t)) / np.maximum(self.sizes, 1)
        return self.lifetimes(bands) < STEADY_LIFETIMES + from_noise

    def lifetimes(self, bands: Bands) -> Floats:
        """Return the number of e-foldings by which each tone decays or grows in the record."""
        return np.abs(self.exponents.real) * bands.segments.duration_s

    @property
    def only_lines(self) -> Mask:
        """Return the bands that hold a known line and nothing else."""
        return (self.sizes[:, -1] > 0) & ~self.sizes[:, :-1].any(axis=1)

    def total(self, bands: Bands, chosen: Mask) -> Complexes:
        """Return the sum of the tones `chosen` by a mask (bands, tones), shaped as band values."""
        used = chosen.any(axis=0)
        shapes = bands.segments.exponentials(self.exponents[:, used]) * chosen[:, used, None]
        by_piece = self.amplitudes[:, :, used].transpose(3, 0, 1, 2) @ shapes
        return (by_piece * bands.segments.pieces[:, None, None]).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Suspects(PerBand):
    """The tones that may not be the mode's. Each reason has a mask of shape (bands, tones)."""

    given: Mask  # it stands at the frequency of a known line
    distant: Mask  # it is too far away to be a polarisation
    beside: Mask  # it is near enough, but does not behave as one
    under: Mask  # it merges with the mode, and outlives it

    @property
    def any(self) -> Mask:
        """Return the bands that hold a suspect of any kind."""
        return np.any(self.given | self.distant | self.beside | self.under, axis=1)


def find_neighbours(
    bands: Bands, lines_hz: Floats, expected_hz: Floats, scatter: float
) -> tuple[Tones, Suspects]:
    """Return the exponentials in each band that holds several, and those that may not be the mode.

    lines_hz: the frequencies of the known lines.
    expected_hz: where each band's mode should be. It is taken as the strong, decaying tone near it.
    scatter: the share of its frequency by which a mode may miss that place.
    """
    segments, count = bands.segments, len(bands.values)
    offsets_hz = np.r_[lines_hz, np.inf] - bands.centre_hz[:, None]
    line_hz = offsets_hz[np.arange(count), np.abs(offsets_hz).argmin(axis=1)]
    has_line = np.abs(line_hz) * segments.step_s < REACH
    subspace = Subspace(bands, bands.values, max(LAGGED_COPIES // bands.channels, 3))
    orders = subspace.orders().clip(1, MAX_TONES)
    crowded = (orders > 1) | has_line
    used = np.column_stack([np.arange(MAX_TONES) < orders[:, None], has_line]) & crowded[:, None]

    exponents = np.zeros(used.shape, complex)
    exponents[has_line, -1] = 2j * np.pi * line_hz[has_line]
    for order in np.unique(orders[crowded]):
        rows = np.flatnonzero(crowded & (orders == order))
        exponents[rows, :order] = subspace.exponents(order, rows)
    # A known line takes the place of a tone that was found there: within half a beat in the record,
    # and within a lifetime of steady.
    beat_omegas = _beat_omegas(bands, exponents - exponents[:, -1:])
    from_line = np.hypot(beat_omegas / np.pi, exponents.real) * segments.duration_s
    from_line = np.where(used & has_line[:, None], from_line, np.inf)[:, :-1]
    used[np.arange(count), from_line.argmin(axis=1)] &= from_line.min(axis=1) > 1

    amplitudes = np.zeros((count, bands.channels, MAX_TONES + 1, len(segments.pieces)), complex)
    longest_piece = int(segments.pieces.sum(axis=1).argmax())
    tones = Tones(exponents, amplitudes, longest_piece)
    if not crowded.any():
        return tones, Suspects(used, used, used, used)  # No tone is used, so none is suspect.
    # The exponents are refined only in the bands where a first look finds a suspect.
    _measure(bands, tones, used, refine=False)
    first_look = _classify(bands, tones, expected_hz, scatter)
    _measure(bands, tones, used & first_look.any[:, None], refine=True)
    return tones, _classify(bands, tones, expected_hz, scatter)


def _measure(bands: Bands, tones: Tones, used: Mask, refine: bool) -> None:
    """Fit the amplitudes of the tones that are `used`, and write them into `tones`.

    refine: whether to fit their exponents too, starting from the present ones.
    """
    segments = bands.segments
    rows = np.flatnonzero(used.any(axis=1))
    places = np.flatnonzero(used.any(axis=0))
    if not len(rows):
        return
    some = replace(bands, lines=bands.lines[:, :0])[rows]
    block = np.ix_(rows, places)
    lower = np.full(used.shape, complex(-FASTEST_DECAY / segments.step_s, -np.inf))
    upper = np.full(used.shape, complex(FASTEST_GROWTH / segments.duration_s, np.inf))
    # A known line is steady, and may be off by the record's resolution.
    lower[:, -1] = tones.exponents[:, -1] - 1j * np.pi / segments.duration_s
    upper[:, -1] = tones.exponents[:, -1] + 1j * np.pi / segments.duration_s

    # The parameters are each exponent's real and imaginary parts. A known line has no real part.
    layout = np.kron(np.eye(len(places)), np.array([[1], [1j]])).astype(complex)
    layout[-2] *= places[-1] < MAX_TONES
    model = Exponentials(some, layout, used[block][..., None].astype(complex))
    start, least, most = (a[block].copy().view(float) for a in (tones.exponents, lower, upper))
    values = model.fit(start, least, most).parameters if refine else start.clip(least, most)
    tones.exponents[block] = values.view(complex)

    basis = model(values, np.arange(len(values)))[0]
    amplitudes = some.values @ basis.conj().mT @ inverse(basis @ basis.conj().mT, 1e-12)
    amplitudes = amplitudes.reshape(len(rows), bands.channels, len(places), -1)
    tones.amplitudes[np.ix_(rows, np.arange(bands.channels), places)] = amplitudes


def _likeliest(bands: Bands, tones: Tones, expected_hz: Floats, scatter: float) -> Indices:
    """Return the place of the tone in each band that is likeliest to be the mode.

    It is strong through the record and near `expected_hz`. A decaying tone goes before any other.
    """
    omega = 2 * np.pi * bands.centre_hz[:, None]
    miss = np.abs(omega + tones.exponents.imag - 2 * np.pi * expected_hz[:, None]) / omega
    rms_sizes = tones.sizes / np.sqrt(1 + 2 * tones.lifetimes(bands))
    scores = rms_sizes / (1 + (miss / scatter) ** 2)
    decaying = (scores > 0) & ~tones.steady(bands) & (miss < WIDEST_SPLIT)
    eligible = decaying | ~decaying.any(axis=1, keepdims=True)
    return (scores * eligible)[:, :-1].argmax(axis=1)


def _classify(bands: Bands, tones: Tones, expected_hz: Floats, scatter: float) -> Suspects:
    """Return the tones that may not be the mode's. The arguments are as for `find_neighbours`."""
    sizes = tones.sizes
    lifetimes = tones.lifetimes(bands)
    steady = tones.steady(bands)
    places = np.arange(MAX_TONES + 1)
    mode_places = _likeliest(bands, tones, expected_hz, scatter)
    mode = (np.arange(len(sizes)), mode_places)  # This index picks the mode's tone in each band.
    given = (sizes > 0) & (places == MAX_TONES)
    found = (sizes > 0) & ~given
    others = found & (places != mode_places[:, None])

    # Two tones merge unless they beat within the record, and faster than they decay.
    beat_omegas = _beat_omegas(bands, tones.exponents[..., None] - tones.exponents[:, None])
    widths = (np.pi + LINE_WIDTHS * lifetimes) / bands.segments.duration_s
    merge = (beat_omegas < widths[..., None] + widths[:, None]) & found[:, None]
    isolated = others & (merge.sum(axis=2) == 1)
    in_mode = merge[mode]
    for _ in range(MAX_TONES):  # What merges with a decaying part of the mode is a part of it too.
        in_mode = in_mode | (merge & (in_mode & ~steady)[..., None]).any(axis=1)
    relative_split = beat_omegas[mode] / (2 * np.pi * bands.centre_hz[:, None])
    distant = others & ~in_mode & (relative_split > WIDEST_SPLIT)

    # A tone near the mode is not its other polarisation if it decays at a very different rate,
    mode_lifetimes = lifetimes[mode][:, None]
    faster = np.maximum(lifetimes, mode_lifetimes)
    slower = np.minimum(lifetimes, mode_lifetimes)
    unlike_rate = faster > UNLIKE_RATES * slower
    # or if the mode has its other polarisation already,
    directions = tones.amplitudes[..., tones.piece].mT / (sizes[..., None] + 1e-100)
    crosswise = power(np.vecdot(directions, directions[mode][:, None])) < CROSSWISE
    already_paired = np.any(others & in_mode & crosswise, axis=1, keepdims=True)
    # or if the split would be wide, and few of the modes have a wide one.
    distinct = others & (found.sum(axis=1, keepdims=True) <= FEW_TONES)
    distinct &= beat_omegas[mode] * bands.segments.duration_s > 2 * np.pi
    wide = (isolated | distinct) & ~distant & ~steady & (relative_split > USUAL_SPLIT)
    unusual = wide & (wide.any(axis=1).mean() <= RARE)

    # A wandering line shows as many tones, so no near tone is suspected in a band that has one.
    near = ~distant & ~np.any(bands.lines, axis=(1, 2))[:, None]
    beside = near & ((isolated & (unlike_rate | already_paired)) | unusual)
    outlives = mode_lifetimes > UNLIKE_RATES * np.maximum(lifetimes, STEADY_LIFETIMES / 2)
    under = near & others & ~isolated & steady & outlives
    return Suspects(given, distant, beside, under)


def _beat_omegas(bands: Bands, differences: Complexes) -> Floats:
    """Return the beat in rad/s of each difference of exponents, as the segments alias it."""
    step_s = bands.segments.step_s
    return np.abs(np.angle(np.exp(1j * differences.imag * step_s))) / step_s
