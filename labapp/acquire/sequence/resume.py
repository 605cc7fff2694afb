"""The runs that a campaign holds already, and what is left of a sequence beside them.

A run answers for a step if its name has that step's label. So pressures, modes, amplitudes and
repeats can be added and dropped, and the files alone say what has been done. A run that is unusable
or excluded stays where it is, and answers for nothing.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count
from pathlib import Path

import numpy as np

from analysis.physics import GasName, Wire
from calibration import Calibration
from labapp.acquire.sequence.folder import SEQUENCE_FILE
from labapp.acquire.sequence.plan import LEAK, Step
from labapp.acquire.sequence.usable import why_unusable
from labapp.errors import LabError
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.run_fit import RunFit
from labapp.storage.campaign import run_files
from labapp.storage.run import RunInfo
from labapp.storage.runfile import load_info, load_run

# A sync program or a file manager puts its own words before or after this in the name of a copy.
NAME = re.compile(r"(\d{5,6})_([^_]+_(?:background|mode\d+(?:_[^_]+um)?_\d+))")
AMPLITUDE_IN_LABEL = re.compile(r"_[^_]+um(?=_)")
WIRE_KEYS = ("length_m", "diameter_m", "density_kg_m3", "youngs_modulus_pa")
SAME_SIZE = 1e-6  # a rig file's numbers may be rounded
SAME_TENSION = 1.25  # two that are each within a tenth of the truth differ by less


@dataclass(frozen=True)
class EarlierRun:
    name: str
    number: int
    label: str
    info: RunInfo | None  # None if it is damaged

    @property
    def pressure_miss(self) -> float:
        """As a share of the pressure that it is named for."""
        if self.info and self.info.pressure_set_pa and self.info.pressure_pa:
            return abs(self.info.pressure_pa / self.info.pressure_set_pa - 1)
        return 0.0

    def has_amplitude_of(self, step: Step) -> bool:
        """Whether it fills that step's place as far as the amplitude goes.

        The labels differ where one sequence listed its amplitudes and the other had only one.
        """
        if self.label == step.label:
            return True
        if self.info and self.info.amplitude_set_m and step.amplitude_um:
            return math.isclose(self.info.amplitude_set_m, step.amplitude_um * 1e-6)
        return False


@dataclass
class EarlierRuns:
    folder: Path
    runs: list[EarlierRun] = field(default_factory=list)  # those that a sequence took, by number
    latest: RunInfo | None = None
    calibration: Calibration | None = None  # the latest run's
    # `judge` fills these in, by the name of a run.
    fits: dict[str, RunFit] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    excluded: set[str] = field(default_factory=set)

    @property
    def leak_runs(self) -> list[EarlierRun]:
        return [run for run in self.runs if run.label.startswith(LEAK)]

    def judge(self, campaign: CampaignFit) -> None:
        """Learn from the folder's fits which runs are unusable, and which the user has excluded."""
        self.fits, self.unusable, self.excluded = {}, {}, set(campaign.excluded)
        names_by_time = {fit.info.time_utc: name for name, fit in campaign.runs.items()}
        for run in self.runs:
            if run.info is None or run.name in self.excluded:
                continue
            name = run.name
            if name not in campaign.runs and name not in campaign.failed:  # A copy stands for it.
                name = names_by_time.get(run.info.time_utc, "")
            if name in campaign.runs:
                self.fits[run.name] = campaign.runs[name]
            if name and run.info.driven_mode and (reason := why_unusable(campaign, name)):
                self.unusable[run.name] = reason

    def is_rejected(self, run: EarlierRun) -> bool:
        """Whether it is unusable or excluded. A damaged run is not, since it is replaced."""
        return run.info is not None and (run.name in self.unusable or run.name in self.excluded)

    def split(
        self, steps: Iterable[Step], reach: float
    ) -> tuple[dict[Step, EarlierRun], list[Step]]:
        """Return the steps that are done, with their runs, and those left, numbered as their files.

        A run that missed its pressure by more than `reach` stays, but answers for no step.
        """
        steps = list(steps)
        usable = (run for run in self.runs if not self.is_rejected(run))
        by_name = {run.name: run for run in usable if run.pressure_miss <= reach}
        planned = {step.name for step in steps}
        spare: dict[str, list[EarlierRun]] = defaultdict(list)  # numbered by another sequence
        for run in by_name.values():
            if run.name not in planned:
                spare[_without_amplitude(run.label)].append(run)
        used = {run.number for run in self.runs}
        unused = count(max([*used, len(steps)]) + 1)
        done: dict[Step, EarlierRun] = {}
        left: list[Step] = []
        for step in steps:
            found = by_name.get(step.name) or _take_one(spare[_without_amplitude(step.label)], step)
            if found and found.info:
                done[step] = found
            elif found:  # It is damaged, and the new run takes its name.
                left.append(replace(step, number=found.number))
            else:
                left.append(replace(step, number=next(unused)) if step.number in used else step)
        return done, left

    def rest_of_leak(self, steps: Iterable[Step]) -> list[Step]:
        """From after the last run. The pressure of a missing one has passed, so it stays so."""
        steps = list(steps)
        if self.leak_runs:
            labels = [step.label for step in steps]
            last = self.leak_runs[-1].label
            steps = steps[labels.index(last) + 1 :] if last in labels else steps
        numbers = count(max((run.number for run in self.runs), default=0) + 1)
        return [replace(step, number=next(numbers)) for step in steps]

    def refuse_another_wire(self, wire: Wire) -> None:
        if self.latest is None:
            return
        old = self.latest.wire
        differing = [
            key for key in WIRE_KEYS if abs(getattr(wire, key) / getattr(old, key) - 1) > SAME_SIZE
        ]
        if not 1 / SAME_TENSION < wire.tension_n / old.tension_n < SAME_TENSION:
            differing.append("tension_n")
        if differing:
            key = differing[0]
            raise LabError(
                f"{self.folder} holds runs of another wire: {key} was {getattr(old, key):.7g}, and "
                f"the rig file has {getattr(wire, key):.7g}. Mend [string], or name another folder."
            )

    def refuse_another_gas(self, gas: GasName | None) -> None:
        """Runs that name no gas may have been in any."""
        old = self.latest.gas if self.latest else None
        if old and old != (gas or "air"):
            raise LabError(
                f"{self.folder} holds runs in {old}, and the rig file has {gas or 'air'}. "
                "Mend [gas], or name another folder."
            )

    def refuse_another_kind_of_rig(self, simulated: bool) -> None:
        if self.latest and self.latest.simulated != simulated:
            kind = "simulated" if self.latest.simulated else "real"
            raise LabError(f"{self.folder} holds {kind} runs. Resume it on a {kind} rig.")

    def had_another(self, calibration: Calibration | None) -> bool:
        if self.latest is None:
            return False
        if self.calibration is None or calibration is None:
            return self.calibration is not calibration
        return not (
            np.array_equal(self.calibration.coefficients, calibration.coefficients)
            and np.array_equal(self.calibration.range_m, calibration.range_m)
        )


def _without_amplitude(label: str) -> str:
    return AMPLITUDE_IN_LABEL.sub("", label)


def _take_one(runs: list[EarlierRun], step: Step) -> EarlierRun | None:
    """Remove from the list, and return, the first run that has the step's amplitude."""
    found = next((run for run in runs if run.has_amplitude_of(step)), None)
    if found:
        runs.remove(found)
    return found


def holds_runs(folder: Path, resume: bool) -> bool:
    """Also refuses a folder with runs that this sequence may not add to."""
    if not folder.exists() or not run_files(folder):
        return False
    if not resume:
        raise LabError(
            f"{folder} already holds runs. Use --resume to finish that campaign, "
            "or name another folder."
        )
    if not (folder / SEQUENCE_FILE).exists():
        raise LabError(f"{folder} holds runs that no sequence took. Name another folder.")
    return True


def read_earlier_runs(
    folder: Path, checkpoint: Callable[[], None] = lambda: None, whole: bool = True
) -> EarlierRuns:
    """Only a run that is read `whole` is known to be sound, by its checksum. A preview is quicker
    without that. A run and its copies count once, and a damaged copy not at all."""
    earlier = EarlierRuns(folder)
    paths = run_files(folder) if folder.exists() else []
    times: set[datetime] = set()  # A run and its copies began at the same microsecond.
    for path in sorted(paths, key=_is_renamed):
        if not (parts := NAME.search(path.stem)):
            continue
        checkpoint()
        path.open("rb").close()  # one that another program holds is not damaged: let that raise
        info, detector = _read(path, whole)
        is_copy = info.time_utc in times if info else _is_renamed(path)
        if is_copy:
            continue
        if info:
            times.add(info.time_utc)
        earlier.runs.append(EarlierRun(path.name, int(parts[1]), parts[2], info))
        if info and (earlier.latest is None or info.time_utc >= earlier.latest.time_utc):
            earlier.latest, earlier.calibration = info, detector
    earlier.runs.sort(key=lambda run: run.number)
    return earlier


def _is_renamed(path: Path) -> bool:
    return not NAME.fullmatch(path.stem)


def _read(path: Path, whole: bool) -> tuple[RunInfo | None, Calibration | None]:
    try:
        if not whole:
            return load_info(path), None
        run = load_run(path)
    except LabError:
        return None, None
    return run.info, run.calibration
