"""What every view is given."""

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QWidget

from labapp.gui.dialogs.files import FileChooser
from labapp.gui.memory import Memory
from labapp.gui.messages import Messages
from labapp.gui.session import Session
from labapp.gui.threads import Signal, Worker
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.points import Point


class Context(QObject):
    campaign_changed = Signal(object)  # a folder in which a refit has been kept or forgotten
    runs_excluded = Signal(object)  # a folder whose list of excluded runs has changed
    record_wanted = Signal(object, object, object)  # a file; and options and a mode, or None

    def __init__(self, window: QWidget) -> None:
        super().__init__()
        self.memory = Memory()
        self.session = Session(self.memory)
        self.messages = Messages(self.session)
        self.files = FileChooser(window, self.memory, self.messages)
        self.workers: list[Worker] = []
        self.exports = self.new_worker()  # for the plots' data

    def open_point(self, campaign: CampaignFit, point: Point) -> None:
        self.record_wanted.emit(campaign.folder / point.file, campaign.options, point.mode.mode)

    def new_worker(self) -> Worker:
        """A thread for slow work, which is closed with the window."""
        self.workers.append(Worker(self.messages.error))
        return self.workers[-1]
