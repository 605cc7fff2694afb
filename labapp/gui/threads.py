"""Work away from the thread that draws, and its way back."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from PyQt6.QtCore import QObject, Qt, pyqtSignal

T = TypeVar("T")
Signal: Any = pyqtSignal  # whose published types ask for an argument that it does not need


class Courier(QObject):
    """`send` may be called from any thread. The function is then called in the window's."""

    _sent = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.open = True
        self._sent.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def send(self, function: Callable[..., object], *arguments: Any) -> None:
        self._sent.emit(partial(function, *arguments))

    def _deliver(self, call: Callable[[], object]) -> None:
        if self.open:
            call()


class Worker:
    """One thread that does its jobs in order. Errors go to `on_error`, in the window's thread."""

    def __init__(self, on_error: Callable[[BaseException], None]) -> None:
        self.courier, self._on_error = Courier(), on_error
        self._pool = ThreadPoolExecutor(1)
        self.pending = 0
        self._newest = 0

    def run(
        self,
        job: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[BaseException], None] | None = None,
    ) -> None:
        def work() -> None:
            try:
                self.courier.send(self._finish, done, job())
            except BaseException as error:
                self.courier.send(self._finish, failed or self._on_error, error)

        self.pending += 1
        self._pool.submit(work)

    def run_newest(
        self,
        job: Callable[[], T],
        done: Callable[[T], object],
        failed: Callable[[BaseException], None] | None = None,
    ) -> None:
        """It outdates those that were begun like this before it, whose results are never shown."""

        def work() -> T | None:
            return job() if number == self._newest else None

        def unless_outdated(receiver: Callable[[Any], object]) -> Callable[[Any], None]:
            def receive(outcome: object) -> None:
                if number == self._newest:
                    receiver(outcome)

            return receive

        self._newest = number = self._newest + 1
        self.run(work, unless_outdated(done), unless_outdated(failed or self._on_error))

    def outdate(self) -> None:
        self._newest += 1

    def close(self) -> None:
        self.courier.open = False
        self._pool.shutdown(cancel_futures=True)

    def _finish(self, receiver: Callable[[Any], object], outcome: object) -> None:
        self.pending -= 1
        receiver(outcome)
