"""Stage 2: other tones in a mode's band, which may be steady lines or something else's resonances.

A split or a restless pitch gives the mode itself several exponentials, close together. The ones
that stand apart are only suspects: `decay.py` removes them if that makes the norm beat less.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats, Mask
from analysis.expfit.varpro import inverse
from analysis.modes.bands import FASTEST_DECAY, FASTEST_GROWTH, Bands, PerBand, power
from analysis.modes.exponentials import Exponentials, Subspace
from analysis.modes.significance import price

ROWS, MAX_TONES = 16, 8  # lagged copies of the channels, and the exponentials sought in them
# Of the frequency. The rig's polarisations are 1e-4 apart, and a piano's unisons up to 2e-3.
WIDEST_SPLIT = 4e-3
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
        chance = np.sqrt(12 * price(1) / len(bands.segments.t)) / np.maximum(self.sizes, 1)
        return np.abs(self.exponents.real) * bands.segments.duration_s < STEADY_FALL + chance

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
        return (self.given | self.distant | self.beside | self.under).any(axis=1)


def find_neighbours(
    bands: Bands, given_hz: Floats, expected_hz: Floats, scatter: float
) -> tuple[Tones, Suspects]:
    """`given_hz` is each band's nearest known line, from its centre, or infinite. The mode is the
    strong, decaying tone near `expected_hz`, give or take a share `scatter`."""
    segments, (count, channels) = bands.segments, bands.noise.shape
    space = Subspace(bands, bands.values, max(ROWS // channels, 3))
    orders, has_line = space.orders().clip(1, MAX_TONES), np.isfinite(given_hz)
    shape = (count, channels, MAX_TONES + 1, len(segments.pieces))
    tones = Tones(
        np.zeros((count, MAX_TONES + 1), complex),
        np.zeros(shape, complex),
        int(segments.pieces.sum(axis=1).argmax()),
    )
    for order in np.unique(orders[(orders > 1) | has_line]):
        rows = np.flatnonzero((orders == order) & ((order > 1) | has_line))
        tones.exponents[rows, :order] = space.exponents(order, rows)
    # A known line takes the place of a tone that was found there.
    tones.exponents[has_line, -1] = 2j * np.pi * given_hz[has_line]
    apart = tones.exponents[:, :-1] - tones.exponents[:, -1:]
    apart = np.hypot(_wrapped(bands, apart), apart.real * np.pi) * segments.duration_s
    used = np.column_stack([np.arange(MAX_TONES) < orders[:, None], has_line])
    apart = np.where(used[:, :-1] & has_line[:, None], apart, np.inf)
    used[np.arange(count), apart.argmin(axis=1)] &= apart.min(axis=1) > np.pi

    _measure(bands, tones, used & ((orders > 1) | has_line)[:, None], refine=False)
    first = _sort(bands, tones, expected_hz, scatter)
    _measure(bands, tones, used & first.any[:, None], refine=True)
    return tones, _sort(bands, tones, expected_hz, scatter)


def _measure(bands: Bands, tones: Tones, used: Mask, refine: bool) -> None:
    """Fill in the amplitudes of the tones `used`; if asked, at the best exponents near theirs."""
    segments, rows, places = bands.segments, used.any(axis=1), used.any(axis=0)
    if not rows.any():
        return
    some, block = replace(bands, lines=bands.lines[:, :0])[rows], np.ix_(rows, places)
    start = np.ascontiguousarray(tones.exponents[block])
    lower = np.tile([-FASTEST_DECAY / segments.step_s, -np.inf], (*start.shape, 1))
    upper = np.tile([FASTEST_GROWTH / segments.duration_s, np.inf], (*start.shape, 1))
    if places[-1]:  # a known line is steady, and may be off by the record's resolution
        line = np.column_stack([start[:, -1].real, start[:, -1].imag])
        lower[:, -1], upper[:, -1] = (line + [0, k / segments.duration_s] for k in (-np.pi, np.pi))
    lower, upper = lower.reshape(len(start), -1), upper.reshape(len(start), -1)
    layout = np.kron(np.eye(start.shape[1]), [[1], [1j]])
    layout[-2] *= not places[-1]
    model = Exponentials(some, layout, used[block][..., None] * np.ones(len(segments.t)))
    values = start.view(float).clip(lower, upper)
    if refine:
        values = model.fit(values, lower, upper).parameters
    tones.exponents[block] = values.view(complex)
    basis = model(values, np.arange(len(values)))[0]
    amplitudes = some.values @ basis.conj().mT @ inverse(basis @ basis.conj().mT, 1e-12)
    amplitudes = amplitudes.reshape(*some.noise.shape, start.shape[1], -1)
    tones.amplitudes[np.ix_(rows, range(len(some.noise.T)), places)] = amplitudes


def _sort(bands: Bands, tones: Tones, expected_hz: Floats, scatter: float) -> Suspects:
    duration_s, exponents, sizes = bands.segments.duration_s, tones.exponents, tones.sizes
    omega, steady = 2 * np.pi * bands.centre_hz[:, None], tones.steady(bands)
    given = (sizes > 0) & (np.arange(MAX_TONES + 1) == MAX_TONES)
    found = (sizes > 0) & ~given
    lifetimes = np.abs(exponents.real) * duration_s
    miss = np.abs(omega + exponents.imag - 2 * np.pi * expected_hz[:, None]) / omega
    likeness = found * sizes / np.sqrt(1 + 2 * lifetimes) / (1 + (miss / scatter) ** 2)
    decaying = (likeness > 0) & ~steady & (miss < WIDEST_SPLIT)
    likeness *= decaying | ~decaying.any(axis=1, keepdims=True)
    main = (np.arange(len(sizes)), likeness.argmax(axis=1))

    others = found & (np.arange(MAX_TONES + 1) != main[1][:, None])
    apart = _wrapped(bands, exponents[..., None] - exponents[:, None])
    # Two tones merge unless they beat within the record, and faster than they decay.
    widths = np.pi + LINE_WIDTHS * lifetimes
    merge = (apart * duration_s < widths[..., None] + widths[:, None]) & found[:, None]
    own = merge[main]
    for _ in range(MAX_TONES):
        own = (merge & (own & ~steady)[..., None]).any(axis=1) | own
    lifetime = lifetimes[main][:, None]
    outlives = steady & (lifetime > UNLIKE_RATES * np.maximum(lifetimes, STEADY_FALL / 2))
    unlike = np.maximum(lifetimes, lifetime) > UNLIKE_RATES * np.minimum(lifetimes, lifetime)
    # A string has two polarisations, at right angles. If the other is nearer, this is a third.
    directions = tones.amplitudes[..., tones.piece].mT / (sizes[..., None] + 1e-100)
    across = power(np.vecdot(directions, directions[main][:, None])) < 0.5
    third = (others & own & across).any(axis=1, keepdims=True)
    distant = others & ~own & (apart[main] > WIDEST_SPLIT * omega)
    alone = merge.sum(axis=2) == 1
    beside = others & ~distant & alone & (third | unlike)
    return Suspects(given, distant, beside, others & ~distant & ~alone & outlives)


def _wrapped(bands: Bands, exponents: Complexes) -> Floats:
    """The size of a difference in frequency, as the segments sample it."""
    step_s = bands.segments.step_s
    return np.abs(np.angle(np.exp(1j * exponents.imag * step_s))) / step_s
