"""Where one free decay starts: at the end of a drive, or when the attack of a strike is over.

A drive is level in decibels, and a free decay is a straight line. Tilted by half of that line's
slope, the drive rises and the decay still falls, so the record peaks at the knee between them.
"""

import numpy as np

from analysis.arrays import Floats
from analysis.modes.ring_downs.levels import (
    HALF_POWER_DB,
    NOISE_DEVIATIONS,
    SD_PER_MEDIAN_DEVIATION,
    SPIKE_POINTS,
    ceiling_of,
    lasting,
    scatter_of,
    time_above,
)

FEWEST_POINTS = 8  # Fewer points show neither a drive nor a slope.
LEAST_FALL_DB = 1.0  # After a smaller fall, a drive's end cannot be told from a slow beat's crest.
LEAST_KNEE_DB = 0.1  # A knee that stands out by less is a ripple.
STEADY_DB = 0.25  # A steady drive holds the level within this, which is 3 % in amplitude.
SETTLING_DB = 1.0  # A drive that has just rung the resonator up holds it within this.
# An unsteady drive may do anything but fall by half its power, and by so many times its scatter.
CLEAR_FALL = 5
# A plateau sags by under this share of the fall to it, from half to half. A decay gives 0.29.
PLATEAU_SAG = 0.1
# A drive holds the level for so many times as long as it then takes to halve. A beat's crest
# lasts under half as long.
HELD = 4
# After a briefer drive, the first halving takes at most so many times as long as the second. After
# a beat's crest it takes twice as long or more.
STRAIGHT = 1.3

STRIKE_RISE_DB = 10.0  # A record that starts this far below its peak may start before the strike.
NEAR_THE_PEAK_DB = 1.0  # The attack is nearly over when the level is so close to its highest.
ATTACK_POINTS = 30  # So many points show how the level usually changes from one to the next.
ATTACK_DEVIATIONS = 5  # While it rises by so many deviations more than that, the attack goes on.


def end_of_drive(levels: Floats, *, steady: bool) -> int:
    """Return the last point of the drive, or 0 if there is no drive.

    levels: in dB, from before one excitation until the next.
    steady: whether only a steady level counts as a drive. Otherwise it may wander, as it does
        while its frequency is tuned, and may end in a sudden drop.
    """
    while len(levels) > FEWEST_POINTS:
        knee = _knee(levels)
        # The running median flattens the peak of a strike, which must not pass for a drive.
        if knee - _onset(levels, knee) < (SPIKE_POINTS if steady else 1):
            break
        if _is_held(levels[: knee + 1], steady):
            return knee if _has_corner(levels, knee, steady) else 0
        # A decay came before this knee, which is its ending or its bend. The drive may be earlier.
        levels = levels[:knee]
    return 0


def end_of_weaker_drive(levels: Floats) -> int:
    """Return the point after a plateau in `levels` that a deeper fall follows, or else 0.

    The `levels` start where a drive seems to end, but may only have been turned down.
    """
    ceiling = ceiling_of(levels)
    halfway = time_above(ceiling, (ceiling[0] + np.median(levels[-FEWEST_POINTS:])) / 2)
    if halfway < 2 * FEWEST_POINTS:
        return 0
    first = halfway // 2
    knee = first + _knee(levels[first:])
    plateau = levels[first:knee]
    halving = time_above(ceiling[knee:], levels[knee] - HALF_POWER_DB)
    if len(plateau) <= max(HELD * halving, FEWEST_POINTS) or knee > halfway:
        return 0
    earlier, later = (np.median(half) for half in np.array_split(plateau, 2))
    return knee + 1 if earlier - later < PLATEAU_SAG * (levels[0] - later) else 0


def _onset(levels: Floats, point: int) -> int:
    """Return the index at which the level first reaches half of the power at that `point`."""
    return int(np.argmax(levels > levels[point] - HALF_POWER_DB))


def _knee(levels: Floats) -> int:
    """Return the point from which the level falls at half of its typical slope or more."""
    top = int(levels.argmax())
    ceiling = ceiling_of(levels[top:])
    depth = ceiling[0] - np.median(levels[top:][-max(len(ceiling) // 20, 1) :])
    middle = time_above(ceiling, ceiling[0] - 3 / 4 * depth)
    middle -= time_above(ceiling, ceiling[0] - depth / 4)
    slope = depth / 2 / max(middle, 1)
    # With a sudden drop the slope is so steep that the tilt would lift the floor over the drive.
    searched = levels[: top + time_above(ceiling, ceiling[0] - depth / 2) + 1]
    tilted = searched + slope / 2 * np.arange(len(searched))
    knee = int(tilted.argmax())
    noise = NOISE_DEVIATIONS * scatter_of(searched) + LEAST_KNEE_DB
    prominence = min(tilted[knee] - tilted[0], slope / 2 * (knee - _onset(levels, knee)))
    return knee if prominence > noise else 0


def _is_held(levels: Floats, steady: bool) -> bool:
    """Return whether the `levels` before a knee are those of a drive, and of no decay."""
    onset = _onset(levels, -1)
    first = onset if steady else int(levels.argmax())
    later = levels[(first + len(levels)) // 2 :]
    if len(later) < 4:
        return True
    x = np.linspace(0, 1, len(later))
    scatter = np.std(later - np.polyval(np.polyfit(x, later, 2), x))
    half = len(later) // 2
    fall = 2 * (np.median(later[:half]) - np.median(later[half:]))
    if not steady:
        return bool(fall < max(HALF_POWER_DB, CLEAR_FALL * scatter))
    noise = scatter_of(later)
    # A strike has no ring-up. After one, a detuned drive may still be settling.
    ring_up = onset - int(np.argmax(levels > levels[-1] - STRIKE_RISE_DB))
    sag_db = SETTLING_DB if ring_up > SPIKE_POINTS else STEADY_DB / 2
    drawdown = np.maximum.accumulate(levels[onset:]) - levels[onset:]
    has_decayed = np.quantile(drawdown, 3 / 4) > SETTLING_DB + NOISE_DEVIATIONS * noise
    return bool(scatter < STEADY_DB + 2 * noise and fall < sag_db + noise and not has_decayed)


def _has_corner(levels: Floats, knee: int, steady: bool) -> bool:
    """Return whether the level turns at the `knee` as at a drive's end, and not as a beat does."""
    ceiling = ceiling_of(levels[knee:])
    if steady and ceiling[0] - ceiling[-1] < LEAST_FALL_DB:
        return False
    step_db = min(HALF_POWER_DB, (ceiling[0] - ceiling[-1]) / 3)
    # A beat comes back, so it is the first passage of each level that counts.
    lowest = np.minimum.accumulate(levels[knee:])
    first_step = time_above(lowest, lowest[0] - step_db)
    second_step = time_above(lowest, lowest[0] - 2 * step_db) - first_step
    if first_step + second_step < SPIKE_POINTS:
        # An oscillation that falls at once was cut off. In an envelope, that is the drive's drop.
        return not steady
    held = knee - int(np.argmax(levels > levels[knee] - step_db))
    if held > HELD * first_step:
        return True
    if steady:  # No instrument's filter rounds this corner, so its very start is judged.
        first_step = 3 * time_above(lowest, lowest[0] - step_db / 3) - 2
    return first_step <= STRAIGHT * second_step + 1


def peak_of_strike(powers: Floats, levels: Floats, *, struck: bool) -> int:
    """Return the point at which a strike's attack is over, or 0 if there is no strike.

    powers, levels: the same stretch as it was measured, and in dB without spikes.
    struck: whether the stretch is known to begin with a sudden rise.
    """
    levels = lasting(levels)
    loud = int(np.argmax(levels >= levels.max() - NEAR_THE_PEAK_DB))
    quiet = np.flatnonzero(levels[:loud] <= levels.max() - STRIKE_RISE_DB)
    # A beat rises from its null too, but slowly, and for longer than it was quiet.
    rises_quickly = len(quiet) and loud - quiet[-1] <= max(len(quiet), SPIKE_POINTS)
    first = 0
    if struck or rises_quickly:
        first = loud + int(np.argmax(np.diff(powers[loud:], append=0) <= 0))

    changes = np.diff(np.log(powers[first : first + ATTACK_POINTS] + 1e-100))
    if len(changes) < FEWEST_POINTS:
        return first
    changes -= np.median(changes)
    sd = SD_PER_MEDIAN_DEVIATION * np.median(np.abs(changes))
    return first + int(np.argmax(changes <= ATTACK_DEVIATIONS * sd))
