"""Other tones in a mode's band, which may be steady lines or something else's resonances.

A split or a restless pitch gives the mode itself several exponentials, close together. The ones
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

ROWS, MAX_TONES = 16, 8  # lagged copies of the channels, and the exponentials sought in them
# Of the frequency. The rig's polarisations are 1e-4 apart, and a piano's unisons up to 2e-3.
WIDEST_SPLIT = 4e-3
# What splits one mode splits them all. So a split this wide is not believed in so small a share.
USUAL_SPLIT, RARE = 5e-4, 0.25
FEW_TONES = 3  # a pair and one more. So few are real tones, even if they merge
UNLIKE_RATES = 3  # two polarisations feel the same air, so their rates differ by less than this
LINE_WIDTHS = 1.5  # decay rates, in rad/s either side of a tone
STEADY_FALL = 0.2  # lifetimes in the record, under which a tone outlives a mode that decays


@dataclass(frozen=True, eq=False)
class Tones(PerBand):
    """Each band's exponentials, (bands, tones). The last place is for a known line."""

    exponents: Complexes
    amplitudes: Complexes  # (bands, channels, tones, pieces), at t = 0; zero where there is none
    piece: int  # the longest, in which they are measured best

    @property
    def sizes(self) -> Floats:
        return np.sqrt(power(self.amplitudes[..., self.piece]).sum(axis=1))

    def steady(self, bands: Bands) -> Mask:
        # A steady tone's rate is known to √(12/segments) lifetimes, over its size.
        chance = DEVIATIONS * np.sqrt(12 / len(bands.segments.t)) / np.maximum(self.sizes, 1)
        return self.lifetimes(bands) < STEADY_FALL + chance

    def lifetimes(self, bands: Bands) -> Floats:
        return np.abs(self.exponents.real) * bands.segments.duration_s

    @property
    def only_lines(self) -> Mask:
        """(bands,): a known line is all that there is."""
        return (self.sizes[:, -1] > 0) & ~self.sizes[:, :-1].any(axis=1)

    def total(self, bands: Bands, chosen: Mask) -> Complexes:
        used = chosen.any(axis=0)
        shapes = bands.segments.exponentials(self.exponents[:, used]) * chosen[:, used, None]
        parts = self.amplitudes[:, :, used].transpose(3, 0, 1, 2) @ shapes
        return (parts * bands.segments.pieces[:, None, None]).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Suspects(PerBand):
    """Which of the tones may not be the mode's."""

    given: Mask  # it stands where a line is known to
    distant: Mask  # it is too far away to be a polarisation
    beside: Mask  # it is near enough, but does not behave as one
    under: Mask  # it merges with the mode, and outlives it

    @property
    def any(self) -> Mask:
        """(bands,)."""
        return np.any(self.given | self.distant | self.beside | self.under, axis=1)


def find_neighbours(
    bands: Bands, lines_hz: Floats, expected_hz: Floats, scatter: float
) -> tuple[Tones, Suspects]:
    """`lines_hz` are known lines. The mode is the strong, decaying tone near `expected_hz`, give or
    take a share `scatter`."""
    segments, count = bands.segments, len(bands.values)
    offsets_hz = np.r_[lines_hz, np.inf] - bands.centre_hz[:, None]
    line_hz = offsets_hz[np.arange(count), np.abs(offsets_hz).argmin(axis=1)]
    has_line = np.abs(line_hz) * segments.step_s < REACH
    space = Subspace(bands, bands.values, max(ROWS // bands.channels, 3))
    orders = space.orders().clip(1, MAX_TONES)
    crowded = (orders > 1) | has_line
    used = np.column_stack([np.arange(MAX_TONES) < orders[:, None], has_line]) & crowded[:, None]

    exponents = np.zeros(used.shape, complex)
    exponents[has_line, -1] = 2j * np.pi * line_hz[has_line]
    for order in np.unique(orders[crowded]):
        rows = np.flatnonzero(crowded & (orders == order))
        exponents[rows, :order] = space.exponents(order, rows)
    # A known line takes the place of a tone that was found there: within half a beat in the record,
    # and within a lifetime of steady.
    apart = np.hypot(_wrapped(bands, exponents - exponents[:, -1:]) / np.pi, exponents.real)
    apart = np.where(used & has_line[:, None], apart * segments.duration_s, np.inf)[:, :-1]
    used[np.arange(count), apart.argmin(axis=1)] &= apart.min(axis=1) > 1

    amplitudes = np.zeros((count, bands.channels, MAX_TONES + 1, len(segments.pieces)), complex)
    tones = Tones(exponents, amplitudes, int(segments.pieces.sum(axis=1).argmax()))
    if not crowded.any():
        return tones, Suspects(used, used, used, used)
    _measure(bands, tones, used, refine=False)
    first = _sort(bands, tones, expected_hz, scatter)
    _measure(bands, tones, used & first.any[:, None], refine=True)
    return tones, _sort(bands, tones, expected_hz, scatter)


def _measure(bands: Bands, tones: Tones, used: Mask, refine: bool) -> None:
    """Fill in the amplitudes of the tones `used`; if asked, at the best exponents near theirs."""
    segments = bands.segments
    rows, places = np.flatnonzero(used.any(axis=1)), np.flatnonzero(used.any(axis=0))
    if not len(rows):
        return
    some, block = replace(bands, lines=bands.lines[:, :0])[rows], np.ix_(rows, places)
    lower = np.full(used.shape, complex(-FASTEST_DECAY / segments.step_s, -np.inf))
    upper = np.full(used.shape, complex(FASTEST_GROWTH / segments.duration_s, np.inf))
    # A known line is steady, and may be off by the record's resolution.
    lower[:, -1] = tones.exponents[:, -1] - 1j * np.pi / segments.duration_s
    upper[:, -1] = tones.exponents[:, -1] + 1j * np.pi / segments.duration_s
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
    """Which tone of each band is the mode."""
    omega, lifetimes = 2 * np.pi * bands.centre_hz[:, None], tones.lifetimes(bands)
    miss = np.abs(omega + tones.exponents.imag - 2 * np.pi * expected_hz[:, None]) / omega
    likeness = tones.sizes / np.sqrt(1 + 2 * lifetimes) / (1 + (miss / scatter) ** 2)
    decaying = (likeness > 0) & ~tones.steady(bands) & (miss < WIDEST_SPLIT)
    return (likeness * (decaying | ~decaying.any(axis=1, keepdims=True)))[:, :-1].argmax(axis=1)


def _sort(bands: Bands, tones: Tones, expected_hz: Floats, scatter: float) -> Suspects:
    sizes, lifetimes, steady = tones.sizes, tones.lifetimes(bands), tones.steady(bands)
    main = (np.arange(len(sizes)), _likeliest(bands, tones, expected_hz, scatter))
    given = (sizes > 0) & (np.arange(MAX_TONES + 1) == MAX_TONES)
    found = (sizes > 0) & ~given
    others = found & (np.arange(MAX_TONES + 1) != main[1][:, None])

    # Two tones merge unless they beat within the record, and faster than they decay.
    apart = _wrapped(bands, tones.exponents[..., None] - tones.exponents[:, None])
    widths = (np.pi + LINE_WIDTHS * lifetimes) / bands.segments.duration_s
    merge = (apart < widths[..., None] + widths[:, None]) & found[:, None]
    alone, own = others & (merge.sum(axis=2) == 1), merge[main]
    for _ in range(MAX_TONES):  # what merges with a part of the mode is a part of it too
        own = own | (merge & (own & ~steady)[..., None]).any(axis=1)
    share_apart = apart[main] / (2 * np.pi * bands.centre_hz[:, None])
    distant = others & ~own & (share_apart > WIDEST_SPLIT)

    # Three reasons why a tone near the mode is not its other polarisation.
    lifetime = lifetimes[main][:, None]
    unlike = np.maximum(lifetimes, lifetime) > UNLIKE_RATES * np.minimum(lifetimes, lifetime)
    directions = tones.amplitudes[..., tones.piece].mT / (sizes[..., None] + 1e-100)
    across = power(np.vecdot(directions, directions[main][:, None])) < 0.5
    already_paired = np.any(others & own & across, axis=1, keepdims=True)
    distinct = others & (found.sum(axis=1, keepdims=True) <= FEW_TONES)
    distinct &= apart[main] * bands.segments.duration_s > 2 * np.pi
    wide = (alone | distinct) & ~distant & ~steady & (share_apart > USUAL_SPLIT)
    unusual = wide & (wide.any(axis=1).mean() <= RARE)

    near = ~distant & ~np.any(bands.lines, axis=(1, 2))[:, None]  # a wandering line has many parts
    outlives = steady & (lifetime > UNLIKE_RATES * np.maximum(lifetimes, STEADY_FALL / 2))
    beside = near & ((alone & (unlike | already_paired)) | unusual)
    return Suspects(given, distant, beside, near & others & ~alone & outlives)


def _wrapped(bands: Bands, exponents: Complexes) -> Floats:
    """The size of a difference in frequency, as the segments sample it."""
    step_s = bands.segments.step_s
    return np.abs(np.angle(np.exp(1j * exponents.imag * step_s))) / step_s
