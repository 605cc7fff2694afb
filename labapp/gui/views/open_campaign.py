"""A campaign that is open in the window. It is fitted and filtered in a thread of its own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QObject

from labapp.errors import Aborted, LabError
from labapp.gui.context import Context
from labapp.gui.threads import Signal
from labapp.pipeline.campaign import CampaignFit, analyze_as_it_suits, with_exclusions, with_run
from labapp.pipeline.conditions import Restatement
from labapp.pipeline.options import FitOptions
from labapp.report.overview import Overview, overview_of
from labapp.report.selection import Selection, Selector
from labapp.report.tables.filters import Filter
from labapp.storage.exclusions import set_excluded

T = TypeVar("T")


@dataclass(frozen=True)
class FitSettings:
    options: FitOptions = field(default_factory=FitOptions)
    restatement: Restatement = field(default_factory=Restatement)


class OpenCampaign(QObject):
    changed = Signal()
    progressed = Signal(int, int)

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._worker = context, context.new_worker()
        self.folder: Path | None = None
        self.settings, self._filter = FitSettings(), Filter()
        self.selection: Selection | None = None
        self._opening = 0  # rises with each campaign asked for, which ends the work on the last
        # The worker's thread alone uses these. A change to the first forgets the second.
        self._campaign: CampaignFit | None = None
        self._selector: Selector | None = None

    @property
    def working(self) -> bool:
        return self._worker.pending > 0

    def open(self, folder: Path | None, settings: FitSettings | None = None) -> None:
        """What is shown stays meanwhile only if it is of the same folder and settings."""

        def progress(done: int, total: int) -> None:
            if opening != self._opening or not self._worker.courier.open:
                raise Aborted
            self._worker.courier.send(self.progressed.emit, done, total)

        def read(earlier: CampaignFit | None) -> CampaignFit | None:
            self._campaign = None
            if folder is None:
                return None
            return analyze_as_it_suits(folder, options, jobs=jobs, progress=progress)

        if folder != self.folder or settings:
            self.selection, self.settings = None, settings or FitSettings()
        self._opening = opening = self._opening + 1
        self.folder, options = folder, self.settings.options
        jobs = 1 if self._context.session.doing else None  # the rig comes first
        self._change(read)
        self.changed.emit()

    def add_run(self, path: Path) -> None:
        self._change(lambda campaign: campaign and with_run(campaign, path)[0])

    def exclude(self, names: list[str], exclude: bool, reason: str = "") -> None:
        def change(campaign: CampaignFit | None) -> CampaignFit | None:
            if campaign is None:
                return None
            set_excluded(campaign.folder, names, exclude, reason)
            self._worker.courier.send(self._context.runs_excluded.emit, campaign.folder)
            return with_exclusions(campaign)

        self._change(change)

    def set_filter(self, wanted: Filter) -> None:
        if wanted != self._filter:
            self._filter = wanted
            self._select()

    def with_overview(self, job: Callable[[Overview], T], done: Callable[[T], object]) -> None:
        """In the worker's thread, once it is up to date."""

        def work() -> T:
            if (selector := self._newest_selector()) is None:
                raise LabError("Open a campaign first.")
            return job(selector.overview)

        self._worker.run(work, done, self._fail)

    def _change(self, change: Callable[[CampaignFit | None], CampaignFit | None]) -> None:
        def work() -> None:
            self._selector = None
            self._campaign = change(self._campaign)

        self._worker.run(work, lambda _: None, self._fail)
        self._select()

    def _select(self) -> None:
        def work() -> Selection | None:
            selector = self._newest_selector()
            return selector.select(wanted) if selector else None

        def done(selection: Selection | None) -> None:
            self.selection = selection
            self.changed.emit()

        def failed(error: BaseException) -> None:
            done(None)
            self._fail(error)

        wanted = self._filter
        self._worker.run_newest(work, done, failed)

    def _newest_selector(self) -> Selector | None:
        if self._selector is None and self._campaign:
            self._selector = Selector(
                overview_of(self.settings.restatement.applied(self._campaign))
            )
        return self._selector

    def _fail(self, error: BaseException) -> None:
        if not isinstance(error, Aborted):
            self._context.messages.error(LabError(self._context.messages.harmless(error)))
