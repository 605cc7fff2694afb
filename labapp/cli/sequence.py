"""Commands for scripted acquisition: `init` and `run`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from labapp.acquire.instruments.coil import MAY_BE_ON
from labapp.acquire.instruments.signals import surviving_hangup
from labapp.acquire.rig import make_rig
from labapp.acquire.sequence.engine import run_queue
from labapp.acquire.sequence.journal import Journal
from labapp.acquire.sequence.plan import make_plan, on_this_rig, size_bytes
from labapp.acquire.sequence.queue import ShotQueue
from labapp.acquire.sequence.report import write_report
from labapp.acquire.sequence.resume import EarlierRuns, holds_runs, read_earlier_runs
from labapp.acquire.setup.discovery import discover
from labapp.acquire.shot.saving import check_space
from labapp.cli.campaign import fit_campaign
from labapp.cli.common import RigFile, following_a_sequence, print_table, tell
from labapp.errors import LabError
from labapp.settings.rig import NONE, RigSettings
from labapp.settings.sequence import Sequence, load_sequence
from labapp.settings.writing import rig_template, write_templates
from labapp.terminal import unblocked_output
from labapp.units import counted, duration, format_pressure

GAPS = 3  # the exit status; 1 is an error, and 2 a mistake in the command


def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path()) -> None:
    """Write a commented rig.toml and sequence.toml, with the devices and ports that are found."""
    found = discover()
    for path in write_templates(folder, rig_template("ni", found.rig_keys(), found.remarks())):
        print(path)
    for remark in found.remarks():
        tell(remark)


def run(
    sequence_file: Annotated[Path, typer.Argument(metavar="SEQUENCE")],
    rig: RigFile,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The campaign's folder.")],
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish a stopped campaign, or add to one.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the plan only.")] = False,
    report: Annotated[
        bool, typer.Option(help="Fit in a second process meanwhile, and write the report.")
    ] = True,
) -> None:
    """Measure a sequence, and write its report. Gaps and unusable runs give status 3."""
    sequence, chosen = load_sequence(sequence_file), make_rig(rig)
    if resume and not out.exists():
        raise LabError(
            f"{out} does not exist, so there is nothing to resume. Check the name, or leave out "
            "--resume to begin a campaign there."
        )
    if dry_run:
        return _print_plan(on_this_rig(sequence, chosen.settings), chosen.settings, out, resume)
    bar = chosen.settings.gauge.driver != "manual"  # a bar would draw over the question
    journal = Journal(out, chosen.settings.alerts.urls, report)
    with unblocked_output(), surviving_hangup():
        try:
            with following_a_sequence(bar) as listener, chosen.operator.listening(listener):
                outcome = run_queue(sequence, chosen, journal, resume, ShotQueue())
        except BaseException as error:
            _print_stop(error, coil_is_off=chosen.coil.state == "off")
            raise
        else:
            print(f"{outcome.summary}\n{len(outcome.saved)} runs saved in {out}.")
        finally:
            if journal.owes_report:
                with suppress(KeyboardInterrupt):  # The status stays that of the measuring.
                    tell("Writing the report. Ctrl-C skips it.")
                    print(write_report(journal).text)
    if outcome.gaps:
        raise typer.Exit(GAPS)


def _print_stop(error: BaseException, coil_is_off: bool) -> None:
    """The summary, which the engine attaches. An ordinary error is printed after it."""
    for summary in getattr(error, "__notes__", []):
        print(summary)
    if not isinstance(error, Exception):
        state = "Stopped, with the coil off." if coil_is_off else f"{MAY_BE_ON} Stopped."
        tell(f"{state} The same command with --resume finishes the campaign.")


def _print_plan(sequence: Sequence, rig: RigSettings, folder: Path, resume: bool) -> None:
    plan, leaking = make_plan(sequence, rig), sequence.stepping == "leak"
    earlier = read_earlier_runs(folder) if holds_runs(folder, resume) else EarlierRuns(folder)
    earlier.refuse_another_wire(rig.string.wire)
    earlier.refuse_another_gas(rig.gas.name)
    if earlier.runs and not leaking:
        earlier.judge(fit_campaign(folder))
        if rejected := sum(map(earlier.is_rejected, earlier.runs)):
            print(f"Unusable or excluded, and so not counted: {counted(rejected, 'earlier run')}.")
    if leaking:
        steps = earlier.rest_of_leak(plan.steps)
    else:
        _, steps = earlier.split(plan.steps, sequence.steady.reach)
    shown = [step for step in steps if step.stage == steps[0].stage or not leaking]
    print_table(
        ["pressure", "mode", "file"],
        (
            ("rising" if leaking else format_pressure(s.pressure_pa), s.mode or "at rest", s.name)
            for s in shown
        ),
    )
    if leaking:
        print(f"and so on, until {format_pressure(sequence.pressures[1])}. At the most:")
    elif sequence.precision:
        print(f"but only until each decay rate is known to {sequence.precision:g}. At the most:")
    share = sum(step.seconds for step in steps) / sum(step.seconds for step in plan.steps)
    pumping = "" if rig.gauge.driver == NONE else ", plus pumping"
    print(
        f"\n{len(steps)} shots. Duration: about {duration(share * plan.seconds)}{pumping}. "
        f"Disk space: {size_bytes(steps) / 1e6:,.0f} MB."
    )
    check_space(folder, size_bytes(steps))
