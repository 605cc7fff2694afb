"""Fitting each run of a sequence once, as `labapp analyze` would, and keeping it in the cache.

A worker process does so beside the measuring, if one is wanted. Nothing here ever waits for it: a
fit that is needed before the worker has delivered it is made in the measuring thread.
"""

import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from labapp.acquire.control import SLICE_S
from labapp.acquire.operator import Operator
from labapp.acquire.sequence.plan import Step
from labapp.acquire.sequence.worker_process import WorkerProcess
from labapp.errors import Aborted, describe
from labapp.pipeline.campaign import CampaignFit
from labapp.pipeline.new_run import fit_new_run
from labapp.pipeline.run_fit import RunFit

# It is told a run's name, a campaign of that run alone, and its fit with the traces, if any.
OnFit = Callable[[str, CampaignFit, RunFit | None], None]
MOST_STARTS = 5  # A worker that has failed this often will go on failing.


@dataclass(eq=False)
class _Job:
    step: Step
    result: CampaignFit | None = None
    for_worker: bool = False  # It is cleared if the run is to be fitted here after all.

    @property
    def awaits_worker(self) -> bool:
        return self.for_worker and self.result is None


class Fits:
    def __init__(self, folder: Path, operator: Operator, on_fit: OnFit) -> None:
        """`on_fit` may be called in any thread."""
        self._folder, self._operator, self._on_fit = folder, operator, on_fit
        self._jobs: deque[_Job] = deque()  # those not yet collected, the oldest first
        self._to_worker: queue.SimpleQueue[_Job] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._failure = ""
        self._closed = False

    def start_worker(self) -> None:
        self._thread = threading.Thread(target=self._keep_a_worker, name="fits", daemon=True)
        try:
            self._thread.start()
        except RuntimeError as error:
            self._failure = f"A thread cannot be started: {error}."

    def close(self) -> None:
        """The worker ends within a moment, which is not waited for."""
        self._closed = True

    def add(self, step: Step) -> None:
        """Take note that this step's run has been saved."""
        self._jobs.append(_Job(step))

    def collect(self, everything: bool) -> Iterator[tuple[Step, CampaignFit]]:
        """Yield the fits in the order of their runs: all, or only as far as the worker has come."""
        if everything or not self._has_worker():
            for job in reversed(self._jobs):  # The worker begins at the other end.
                if job.result is None:
                    job.for_worker = False
                    job.result = self.fit_here(job.step)
        elif self._jobs and not self._jobs[-1].for_worker:
            self._jobs[-1].for_worker = True
            self._to_worker.put(self._jobs[-1])
        while self._jobs and not self._jobs[0].awaits_worker:
            job = self._jobs.popleft()
            yield job.step, job.result or self.fit_here(job.step)

    def fit_here(self, step: Step) -> CampaignFit:
        """Return a campaign of that step's run alone."""
        self._operator.control.check()
        result, traced = fit_new_run(self._folder / step.name)
        self._on_fit(step.name, result, traced)
        return result

    def _has_worker(self) -> bool:
        if self._thread and not self._thread.is_alive():
            self._thread = None
            self._operator.tell(
                "warning", f"{self._failure} From now on, runs are fitted between the shots."
            )
        return self._thread is not None

    def _keep_a_worker(self) -> None:
        """In a thread of its own. A worker that fails is replaced, and the next has its job."""
        job = None
        for _ in range(MOST_STARTS):
            try:
                with WorkerProcess(low_priority=True) as worker:
                    while True:
                        job = job or self._next_job()
                        self._fit_in(worker, job)
                        job = None
            except Aborted:
                return
            except Exception as error:  # In the window, a stray one would stop the measuring.
                self._failure = describe(error)

    def _next_job(self) -> _Job:
        while True:
            self._check_open()
            with suppress(queue.Empty):
                return self._to_worker.get(timeout=SLICE_S)

    def _fit_in(self, worker: WorkerProcess, job: _Job) -> None:
        if not job.for_worker:
            return
        result, traced = worker.ask("fit", self._folder / job.step.name, self._check_open)
        if traced is None:  # The fault may be the worker's, such as a lack of memory.
            job.for_worker = False
        elif job.for_worker:
            self._on_fit(job.step.name, result, traced)
            job.result = result

    def _check_open(self) -> None:
        if self._closed:
            raise Aborted("The sequence has ended.")
