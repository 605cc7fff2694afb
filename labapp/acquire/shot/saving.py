"""Saving the takes of one run.

Each take is first saved under retakes/, and the last is moved to the run's name once it has been
judged. So a kill at any moment leaves that name either absent or holding a whole run.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from labapp.acquire.instruments.locks import hold_campaign
from labapp.acquire.instruments.outages import Patience
from labapp.acquire.instruments.signals import uninterrupted
from labapp.acquire.operator import Operator
from labapp.acquire.shot.take import Keep
from labapp.errors import Aborted, LabError, describe, reworded
from labapp.storage.campaign import unused_path
from labapp.storage.files import rename, user_path
from labapp.storage.run import Run
from labapp.storage.runfile import load_run, save_run

TAKES_FOLDER = "retakes"
SPARE_BYTES = 50_000_000
DISK_FAULTS = (OSError, LabError)  # the second, if a file does not read back


class Takes:
    def __init__(self, folder: Path, name: str, patience: Patience) -> None:
        self.folder, self.name, self._patience = folder, name, patience
        self.paths: list[Path] = []
        self.last: Run | None = None

    def keep(self, run: Run) -> None:
        """Save a take. While the folder will not have it, a copy waits on another disk."""
        with uninterrupted():
            try:
                return self._save(run)
            except DISK_FAULTS as error:
                fault: Exception = error
                rescued = self._rescue(run)
        fate = f"The last record is in {rescued}." if rescued else "The last record is lost."
        if rescued:
            fault = LabError(f"{describe(fault)} Meanwhile, the last record is in {rescued}.")
        try:
            self._patience.wait_out(fault, partial(self._save, run), DISK_FAULTS)
        except Aborted as error:
            raise reworded(error, after=fate) from None
        except DISK_FAULTS as error:
            raise self._refusal(error, fate) from error
        if rescued:
            with suppress(OSError):
                rescued.unlink()

    def accept(self) -> Path:
        """Give the last take the run's name."""
        target, take = self.folder / self.name, self.paths[-1]

        def move() -> None:
            if target.exists():  # It is damaged or unusable, or it would not have been retaken.
                rename(target, self._unused_path())
            rename(take, target)

        try:
            self._patience.retry(move, (OSError,))
        except OSError as error:
            raise self._refusal(error, f"The last record is in {take}.") from error
        return target

    def _save(self, run: Run) -> None:
        self.paths.append(save_run(run, self._unused_path()))
        self.last = run

    def _unused_path(self) -> Path:
        takes = self.folder / TAKES_FOLDER
        takes.mkdir(exist_ok=True)  # but not its parents, where a network disk has dropped out
        # Another suffix, so that a search for *.h5 never sweeps a rejected take into a result.
        return unused_path((takes / self.name).with_suffix(".hdf5"))

    def _rescue(self, run: Run) -> Path | None:
        for folder in (Path(tempfile.gettempdir()), Path.home()):
            with suppress(*DISK_FAULTS):
                return save_run(run, unused_path(folder / f"labapp-rescued-{self.name}"))
        return None

    def _refusal(self, error: Exception, fate: str) -> LabError:
        return LabError(
            f"Cannot save to {self.folder}: {describe(error)} {fate} Check the disk, then resume."
        )


@contextmanager
def keeping_one_run(
    folder: str | os.PathLike[str] | None, what: str, patience: Patience, operator: Operator
) -> Iterator[Keep]:
    """For a shot outside any sequence: yields what saves each take. The last becomes the run."""
    if folder is None:
        yield lambda run: None
        return
    takes = Takes(user_path(folder), "", patience)
    takes.folder.mkdir(parents=True, exist_ok=True)
    check_space(takes.folder, 0)

    def keep(run: Run) -> None:
        where = f"{(run.info.pressure_pa or 0) / 100:.4g}mbar"
        name = f"{run.info.time_utc:%Y%m%d-%H%M%S}_{where}_{what}.h5"
        takes.name = unused_path(takes.folder / name).name
        takes.keep(run)

    with hold_campaign(takes.folder):
        yield keep
        path = takes.accept()
        tidy_takes(takes.folder)
    operator.tell("saved", f"Saved {path.name}", path=path)


def tidy_takes(folder: Path) -> None:
    """Keep what a kill left complete but unnamed, and remove retakes/ if it is empty."""
    takes = folder / TAKES_FOLDER
    with suppress(OSError):
        for part in takes.glob("*.part"):
            part.open("rb").close()  # one that is only held by another program is not damaged
            try:
                load_run(part)
            except LabError:
                part.unlink()
            else:
                rename(part, unused_path(part.with_suffix("")))
        takes.rmdir()


def free_bytes(folder: Path) -> int:
    """On the disk where it is, or would be made."""
    existing = next(p for p in (folder, *folder.resolve().parents) if p.exists())
    return shutil.disk_usage(existing).free


def check_space(folder: Path, needed: int) -> None:
    free = free_bytes(folder)
    if free < needed + SPARE_BYTES:
        raise LabError(
            f"Measuring needs {(needed + SPARE_BYTES) / 1e6:,.0f} MB, and the disk of "
            f"{folder} has {free / 1e6:,.0f} MB free. Make room, or name another disk."
        )
