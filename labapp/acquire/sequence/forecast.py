"""What a sequence would do in a folder, told before it is run."""

from dataclasses import dataclass
from pathlib import Path

from drivers import Timing
from labapp.acquire.sequence.folder import SEQUENCE_FILE
from labapp.acquire.sequence.plan import LEAK, make_plan, on_this_rig, size_bytes
from labapp.acquire.sequence.queue import ShotQueue
from labapp.acquire.sequence.resume import EarlierRuns
from labapp.settings.draft import Draft
from labapp.settings.rig import NONE, RigSettings
from labapp.settings.sequence import Sequence
from labapp.units import counted, duration


@dataclass(frozen=True, eq=False)
class Forecast:
    """With a precision or a leak-up, it is the most that may be taken."""

    queue: ShotQueue
    afresh: str  # in words: what it takes in a new folder
    resumed: str  # and beside the earlier runs


def forecast(
    sequence: Sequence, rig: RigSettings, earlier: EarlierRuns, timing: Timing | None = None
) -> Forecast:
    """Raises if this rig cannot run it."""
    sequence = on_this_rig(sequence, rig)
    plan, queue = make_plan(sequence, rig, timing), ShotQueue()
    pumping = "" if rig.gauge.driver == NONE else " plus pumping"
    if sequence.stepping == LEAK:
        left = earlier.rest_of_leak(plan.steps)
        queue.begin(earlier.folder, earlier.leak_runs, left)
    else:
        done, left = earlier.split(plan.steps, sequence.steady.reach)
        queue.begin(earlier.folder, done.values(), left)
    most = "at most " if sequence.stepping == LEAK or sequence.precision else ""
    afresh = (
        f"{most}{counted(len(plan.steps), 'shot')}: about {duration(plan.seconds)}{pumping}, "
        f"and {size_bytes(plan.steps) / 1e6:,.0f} MB"
    )
    return Forecast(
        queue, afresh, most + counted(len(left), "more shot") if left else "nothing more"
    )


def campaigns_sequence(folder: Path) -> Draft[Sequence] | None:
    """The sequence that last ran there, if any did."""
    path = folder / SEQUENCE_FILE
    return Draft.load(Sequence, path) if path.is_file() else None
