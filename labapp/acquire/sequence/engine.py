"""The one engine that runs a sequence, for the command line, scripts and the window alike."""

import os
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from labapp.acquire import alerts
from labapp.acquire.events import Listener
from labapp.acquire.instruments.coil import MAY_BE_ON
from labapp.acquire.instruments.locks import hold_campaign
from labapp.acquire.instruments.outages import Patience
from labapp.acquire.rig import Rig, make_rig
from labapp.acquire.sequence.awake import keeping_awake
from labapp.acquire.sequence.fits import Fits, OnFit
from labapp.acquire.sequence.journal import Journal
from labapp.acquire.sequence.plan import LEAK, make_plan, on_this_rig, size_bytes
from labapp.acquire.sequence.precision import FEWEST
from labapp.acquire.sequence.progress import Progress
from labapp.acquire.sequence.queue import ShotQueue
from labapp.acquire.sequence.report import Report, write_report
from labapp.acquire.sequence.resume import EarlierRuns, holds_runs, read_earlier_runs
from labapp.acquire.sequence.review import Review
from labapp.acquire.sequence.shots import Shots
from labapp.acquire.sequence.stages import Stages
from labapp.acquire.sequence.summary import Tally, summary
from labapp.acquire.shot.saving import check_space, tidy_takes
from labapp.errors import describe
from labapp.settings.sequence import Sequence, load_sequence
from labapp.storage.files import user_path
from labapp.units import counted

NO_CALIBRATION = "There is no calibration. Add one with `labapp analyze --calibration`."


@dataclass(frozen=True)
class Outcome:
    """The runs saved by this call, and the reason for each that was skipped or is unusable.

    `gaps` is whether any of those might be had another time, unlike a mode that has a node.
    `report` is the page of the report, if one was written, and `findings` are its first sentences.
    """

    folder: Path
    saved: list[Path] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    gaps: bool = False
    summary: str = ""
    unusable: dict[str, str] = field(default_factory=dict)
    report: Path | None = None
    findings: list[str] = field(default_factory=list)


def run_sequence(
    sequence: Sequence | str | os.PathLike[str],
    rig: Rig | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    resume: bool = False,
    report: bool = False,
    on_event: Listener | None = None,
) -> Outcome:
    """Measure a sequence into a folder. `rig` is an open rig, a rig file, or "sim".

    Whatever stops it early, the coil is set to 0 V and the rig is closed; after an abort, it
    connects again when it is next used. A rig that was open stays open after a normal end.

    With `report`, a second process fits the runs as they come, and writes the report when the
    sequence ends or stops. The call waits for that, unless it is aborted meanwhile.
    """
    sequence = sequence if isinstance(sequence, Sequence) else load_sequence(sequence)
    rig = rig if isinstance(rig, Rig) else make_rig(rig)
    journal = Journal(user_path(folder), rig.settings.alerts.urls, report)
    written = Report("")
    try:
        with rig.operator.listening(on_event or rig.operator.listener):
            outcome = run_queue(sequence, rig, journal, resume, ShotQueue())
    finally:
        if journal.owes_report:
            written = write_report(journal, rig.control.check)
            rig.control.reset()  # An abort meanwhile has ended the report, and ends nothing else.
    return replace(outcome, summary=journal.summary, report=written.page, findings=written.findings)


def run_queue(
    sequence: Sequence,
    rig: Rig,
    journal: Journal,
    resume: bool,
    queue: ShotQueue,
    on_fit: OnFit = lambda name, result, traced: None,
) -> Outcome:
    """Measure into the journal's folder, keeping `queue` up to date for whoever watches it.

    The report is left to the caller, so that the rig is free while it is written.
    """
    sequence, path = on_this_rig(sequence, rig.settings), journal.campaign.path
    plan = make_plan(sequence, rig.settings, rig.instruments.timing)
    if not holds_runs(path, resume):
        check_space(path, size_bytes(plan.steps))

    with ExitStack() as stack:
        if not rig.is_open and not rig.closed_by:  # or else its owner will close it
            stack.callback(rig.close)
        try:
            stack.enter_context(rig.open().working())
            # Checked again, since the DAQ may be slower than asked.
            make_plan(sequence, rig.settings, rig.instruments.timing)
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(hold_campaign(path))
            journal.begin(rig.operator.clock.utc())
            patience = Patience(sequence.patience_s, rig.operator, rig.coil)
            earlier = EarlierRuns(path)
            if holds_runs(path, resume):  # again, now that it cannot change
                earlier = _take_up(sequence, rig, path, patience)
        except BaseException as error:
            when = f"{rig.operator.clock.utc():%Y-%m-%d %H:%M} UTC"
            journal.could_not_begin(f"{_coil(rig)}Could not begin, at {when}: {_reason(error)}")
            raise
        fits = stack.enter_context(closing(Fits(path, rig.operator, on_fit)))
        if journal.wants_report and not sequence.precision:  # which needs each fit at once
            fits.start_worker()
        return _run(sequence, rig, earlier, patience, queue, journal, fits)


def _take_up(sequence: Sequence, rig: Rig, path: Path, patience: Patience) -> EarlierRuns:
    """Read the campaign, and refuse one that this rig cannot go on with. No run is changed."""
    rig.operator.tell("status", "Checking the earlier runs")
    earlier = patience.retry(
        partial(read_earlier_runs, path, rig.control.check), (PermissionError,)
    )
    earlier.refuse_another_kind_of_rig(rig.instruments.simulated)
    earlier.refuse_another_wire(rig.settings.string.wire)
    earlier.refuse_another_gas(rig.settings.gas.name)
    if earlier.latest:
        rig.tracker.last_known_hz = earlier.latest.fundamental_hz
        leaked_to_pa = earlier.latest.pressure_pa if sequence.stepping == LEAK else None
        rig.instruments.laboratory.continue_from(earlier.latest.time_utc, leaked_to_pa)
    return earlier


def _run(
    sequence: Sequence,
    rig: Rig,
    earlier: EarlierRuns,
    patience: Patience,
    queue: ShotQueue,
    journal: Journal,
    fits: Fits,
) -> Outcome:
    """However this ends, it is logged, summed up, and somebody is told."""
    operator, clock, campaign = rig.operator, rig.operator.clock, journal.campaign
    progress, tally = Progress(clock, sequence.steady.hold_s), Tally()
    shots = Shots(sequence, rig, campaign.path, patience, tally)
    review = Review(sequence, operator, fits, queue, tally, journal.alert)
    stages = Stages(sequence, rig, shots, review, progress, queue, tally)
    began_utc, began_s, old_spells = clock.utc(), clock.seconds(), len(rig.coil.spells)
    if _lacks_calibration(rig):
        tally.remarks.append(NO_CALIBRATION)

    def end(how: str, ending: str, is_urgent: bool) -> str:
        queue.interrupt()
        tidy_takes(campaign.path)
        seconds, spells = clock.seconds() - began_s, rig.coil.spells[old_spells:]
        text = summary(ending, began_utc, seconds, tally, patience.outages, spells)
        journal.end(how, text, is_urgent)
        return text

    with operator.listening(journal.listener(progress, operator.listener)):
        try:
            patience.retry(partial(campaign.keep_sequence, sequence), (OSError,))
            tidy_takes(campaign.path)
            for warning in _warnings(sequence, rig, earlier):
                operator.tell("warning", warning)
            with keeping_awake(partial(operator.tell, "warning")):
                stages.run(earlier)
        except BaseException as error:
            try:
                rig.close_after(error)
            finally:
                coil, reason = _coil(rig), _reason(error)
                campaign.log("stopped", coil + reason)
                left = progress.total - progress.done + len(tally.unusable)
                rest = f" Left to resume: at most {counted(left, 'shot')}." if left else ""
                how = "THE COIL MAY BE ON" if coil else "stopped"
                error.add_note(end(how, f"{coil}Stopped: {reason}{rest}", is_urgent=True))
            raise
        how = "finished with gaps" if tally.gaps else "finished"
        text = end(how, f"{how.capitalize()}.", is_urgent=False)
        operator.tell("finished", f"{how.capitalize()}: {tally.headline}")
    return Outcome(campaign.path, tally.saved, tally.skipped, tally.gaps, text, tally.unusable)


def _reason(error: BaseException) -> str:
    return describe(error) if isinstance(error, Exception) else "Interrupted."


def _coil(rig: Rig) -> str:
    """Return the words that must begin the news of a stop, if there are any."""
    return f"{MAY_BE_ON} " if rig.coil.state != "off" else ""


def _lacks_calibration(rig: Rig) -> bool:
    return rig.calibration is None and not rig.settings.detector.is_linear


def _warnings(sequence: Sequence, rig: Rig, earlier: EarlierRuns) -> list[str]:
    """What is best mended now, while somebody is still there."""
    found = [
        f"Apprise does not understand {alerts.name_of(place)}, so nothing will be sent there."
        for place, url in enumerate(rig.settings.alerts.urls)
        if not alerts.is_understood(url)
    ]
    if _lacks_calibration(rig):
        found.append(NO_CALIBRATION)
    if earlier.had_another(rig.calibration):
        found.append(
            "The campaign's last run has another calibration than the rig has now. Each run keeps "
            "its own, and `labapp analyze --calibration` gives them all one."
        )
    if sequence.stepping == LEAK:
        found += [
            f"{run.name} is damaged. Its pressure has passed, so it cannot be taken again."
            for run in earlier.leak_runs
            if run.info is None
        ]
    if sequence.precision and sequence.repeats <= FEWEST:
        found.append(f"precision does nothing unless repeats, which is the most, is over {FEWEST}.")
    return found
