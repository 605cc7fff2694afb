"""Step 2: fit each mode's compressed coordinates by variable projection.

A band starts with one pole, shared by all channels. A second polarisation, a pitch glide or a
steady line is added only when that explains clearly more than noise could, and is taken away again
if a later addition makes it needless.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.modes.misfit import is_misfit
from analysis.modes.starts import glide_start, pair_start, strongest_tones, without_lines
from analysis.modes.tones import (
    GAP,
    GLIDE,
    KAPPA,
    LINES,
    OMEGA,
    RATE,
    SPLIT,
    ToneFit,
    Tones,
    fit_tones,
)

# The fall in χ² that earns a new term; noise alone reaches about 20. A line can mimic a partner
# pole: close to the mode a partner is the likelier, and far from it a line.
SIGNIFICANT = 40.0
LINE_PRICE, FAR_PAIR_PRICE = 52.0, 62.0
FAR_TURNS = 3  # beats in the record
MAX_FOUND_LINES = 2
WIDEST_SPLIT = 0.02  # of the fundamental


@dataclass(eq=False)
class Band:
    """One mode's complex amplitude in each segment, and the model fitted to it so far."""

    mode: int
    centre_hz: float
    noise_sd: Floats  # (channels, 1): of each real or imaginary part
    data: Complexes  # (channels, segments), divided by `noise_sd`
    fit: ToneFit

    @property
    def explained(self) -> bool:
        return not is_misfit(self.fit.chi2, self.fit.freedom)


def first_fits(t: Floats, data: list[Complexes], lines: list[Floats]) -> list[ToneFit]:
    """One pole in each band, from the strongest decaying tone that its known lines leave."""
    rest = [without_lines(t, one, omegas) for one, omegas in zip(data, lines, strict=True)]
    starts = [
        Tones((-pole.real, pole.imag, 0, 0, 0, 1 / t[-1], *omegas), known=len(omegas))
        for pole, omegas in zip(strongest_tones(t, np.array(rest))[0], lines, strict=True)
    ]
    return fit_tones(starts, t, data)


def refit(bands: list[Band], t: Floats, starts: list[Tones]) -> None:
    for band, fit in zip(bands, fit_tones(starts, t, [band.data for band in bands]), strict=True):
        band.fit = fit


def grow(bands: list[Band], t: Floats) -> list[Band]:
    """Add what each band needs, and return the bands that changed."""
    changed: dict[Band, None] = {}
    going = bands
    for _ in range(7):
        if not going:
            break
        poles, lines, strengths = strongest_tones(t, np.array([b.fit.residual for b in going]))
        trials = [
            (band, tones)
            for band, pole, line, strength in zip(going, poles, lines, strengths, strict=True)
            if strength > 0.7 * SIGNIFICANT
            for tones in _extensions(band, t, pole, line)
        ]
        going = adopt_best(trials, t)
        changed |= dict.fromkeys(going)
    return list(changed)


def prune(bands: list[Band], t: Floats) -> None:
    """Take away each found line, and each freedom, that is no longer needed."""
    for _ in range(4):
        bands = adopt_best([(b, less) for b in bands for less in _reductions(b)], t)


def _extensions(band: Band, t: Floats, leftover: complex, steady: float) -> Iterator[Tones]:
    tones = band.fit.tones
    rate, omega = tones.values[RATE], tones.values[OMEGA]
    clean = band.data - band.fit.terms[tones.poles :].sum(axis=0)
    if tones.poles == 1:
        pair = pair_start(t, clean, tones.values[GLIDE], tones.values[KAPPA], rates=True)
        yield tones.freeing({OMEGA: pair[OMEGA], SPLIT: pair[SPLIT]})
        if abs(pair[GAP]) > max(pair[SPLIT], 0.3 * abs(rate)):  # they part in rate, not in pitch
            yield tones.freeing(pair)
        apart = leftover.imag - omega
        if abs(apart) > max(abs(rate), 3 / t[-1]):
            yield tones.freeing({OMEGA: omega + apart / 2, SPLIT: apart})
    for place in (
        [KAPPA] * (GLIDE in tones.free)
        + [GAP] * (tones.poles == 2)
        + [
            *range(
                LINES, LINES + tones.known
            )  # a known line may be a little off its nominal frequency
        ]
    ):
        if place not in tones.free:
            yield tones.freeing({place: tones.values[place]})

    # Two poles or a line can pass for part of a glide, so the glide also gets a fresh start.
    fresh, rest = tones.holding({SPLIT: 0.0, GAP: 0.0}), clean
    if tones.found and not band.explained:
        fresh = fresh.without_found_lines()
        rest = band.data - band.fit.terms[tones.poles : tones.poles + tones.known].sum(axis=0)
    glide = glide_start(t, rest, omega, tones.values[KAPPA])
    if GLIDE not in tones.free and tones.poles == 2:
        yield tones.freeing({GLIDE: tones.values[GLIDE]})
    if tones.poles == 1:
        yield fresh.freeing(glide)
    if not band.explained:
        yield fresh.freeing(glide | pair_start(t, rest, glide[GLIDE], tones.values[KAPPA]))

    if len(tones.found) < MAX_FOUND_LINES:
        yield tones.with_line(steady)
        if tones.poles == 1 and abs(rate) * t[-1] < 1:  # the pole may have settled on a line
            mode = {RATE: max(-leftover.real, 1 / t[-1]), OMEGA: leftover.imag}
            yield tones.with_line(omega).freeing(mode)


def _reductions(band: Band) -> Iterator[Tones]:
    tones, sd = band.fit.tones, band.fit.sd
    yield from map(tones.without_line, tones.found)
    if tones.poles == 1:
        return
    single = tones.holding({SPLIT: 0.0, GAP: 0.0})
    if GAP in tones.free:
        slow, fast = sorted(tones.exponents[:2], key=lambda pole: abs(pole.real))
        if abs(tones.values[GAP]) < 8 * sd[GAP]:
            yield tones.holding({GAP: 0.0})
        if abs(slow.real) < 0.2 * abs(fast.real):  # the slow one may be a line
            yield single.with_line(slow.imag).freeing({RATE: -fast.real, OMEGA: fast.imag})
        return
    energies = (np.abs(band.fit.terms[:2]) ** 2).sum(axis=(1, 2))
    weaker, stronger = tones.exponents[np.argsort(energies)].imag
    if tones.lines or energies.min() < 25 * SIGNIFICANT:
        yield single.freeing({OMEGA: stronger})
        yield single.freeing({OMEGA: stronger}).with_line(weaker)


def adopt_best(trials: list[tuple[Band, Tones]], t: Floats) -> list[Band]:
    """Give each band the best of its trials, if that is better than what it has."""
    groups = defaultdict(list)
    for band, tones in trials:
        groups[tones.shape].append((band, tones))
    adopted, before = {}, {band: band.fit for band, _ in trials}
    # The likeliest go first, and set a mark that lets the others be given up early. A glide is
    # likely if the modes agree on its sign.
    signs = [np.sign(tones.values[GLIDE]) for _, tones in trials if GLIDE in tones.free]
    gliding = abs(sum(signs)) >= 0.7 * len(signs)
    for listed in sorted(groups.values(), key=lambda group: _unlikeliness(group[0][1], gliding)):
        group = [(b, tones) for b, tones in listed if not _overtaken(tones, before[b], b.fit, t)]
        marks = [
            b.fit.chi2 - min(e := _extra_price(b, tones, t), e * _stake(b.fit, b.fit.chi2))
            for b, tones in group
        ]
        fits = fit_tones([tones for _, tones in group], t, [b.data for b, _ in group], marks)
        for (band, _), fit in zip(group, fits, strict=True):
            widest = WIDEST_SPLIT * 2 * np.pi * band.centre_hz / band.mode
            price = _stake(fit, min(fit.chi2, band.fit.chi2)) * _extra_price(band, fit.tones, t)
            if abs(fit.tones.values[SPLIT]) <= widest and band.fit.chi2 - fit.chi2 > price:
                band.fit = adopted[band] = fit
    return list(adopted)


def _unlikeliness(tones: Tones, gliding: bool) -> int:
    glide = len(tones.free & {GLIDE, KAPPA}) * (-1 if gliding else 1)
    return 6 * len(tones.found) + 5 * (GAP in tones.free) - 2 * (SPLIT in tones.free) + glide


def _overtaken(trial: Tones, before: ToneFit, now: ToneFit, t: Floats) -> bool:
    """Whether another trial has already done so well that this one, from the old fit, is idle."""
    if now.chi2 - now.freedom >= 0.1 * (before.chi2 - before.freedom) or now is before:
        return False
    if _price(trial, t) >= _price(now.tones, t):
        return True
    lacks_glide = GLIDE in now.tones.free - trial.free and not trial.found
    return lacks_glide and bool(abs(now.tones.values[GLIDE]) > 20 * now.sd[GLIDE])


def _stake(fit: ToneFit, chi2: float) -> float:
    """Where much is unexplained, a term must also take away a fair part of that."""
    return 1 + 0.15 * chi2 / SIGNIFICANT * is_misfit(chi2 / 2, fit.freedom)


def _extra_price(band: Band, tones: Tones, t: Floats) -> float:
    return _price(tones, t) - _price(band.fit.tones, t) + 2


def _price(tones: Tones, t: Floats) -> float:
    extras = len(tones.free) - 2 - len(tones.found)
    far = abs(tones.values[SPLIT]) * t[-1] > 2 * np.pi * FAR_TURNS
    return (
        extras * SIGNIFICANT + len(tones.found) * LINE_PRICE + far * (FAR_PAIR_PRICE - SIGNIFICANT)
    )
