"""Having a worker process write the report, once the sequence has let go of the rig."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from labapp.acquire.instruments.signals import exit_on_termination
from labapp.acquire.sequence.awake import keeping_awake
from labapp.acquire.sequence.journal import Journal
from labapp.acquire.sequence.worker_process import WorkerFailed, WorkerProcess
from labapp.errors import Aborted

LATER = "The runs are safe, and `labapp report` can write it."


@dataclass(frozen=True)
class Report:
    """`text` gives the findings and the page, or says why there are none."""

    text: str
    page: Path | None = None
    findings: list[str] = field(default_factory=list)


def write_report(
    journal: Journal, checkpoint: Callable[[], None] = lambda: None, low_priority: bool = False
) -> Report:
    """However this ends, the summary says so and the last alert goes out.

    `checkpoint` is called meanwhile, and may raise Aborted to do without the report.
    `low_priority` is for a caller that may take shots meanwhile. On a busy computer it is slow.
    """
    report = Report(f"The report was skipped. {LATER}")
    worker = WorkerProcess(low_priority)  # It is a fresh one, whatever became of the night's.
    try:
        with exit_on_termination(), keeping_awake(lambda warning: None), worker:
            page, findings = worker.ask("report", journal.campaign.path, checkpoint)
        lines = ["Findings:", *(f"  {sentence}" for sentence in findings), f"Report: {page}"]
        report = Report("\n".join(lines), page, findings)
    except WorkerFailed as error:
        report = Report(f"The report could not be written. {str(error).rstrip('.')}. {LATER}")
    except Aborted:
        pass
    finally:
        journal.add_report(report.text, is_written=report.page is not None)
    return report
