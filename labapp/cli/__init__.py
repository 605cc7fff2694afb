"""The `labapp` command. Each command calls the layers below and shows what comes back."""

import gc
import os
import re
import sys
from contextlib import suppress
from typing import Annotated

import typer
from threadpoolctl import threadpool_limits

from labapp import terminal
from labapp.acquire.instruments.coil import MAY_BE_ON, RETRY_S, zeroing_threads
from labapp.acquire.instruments.signals import surviving_hangup
from labapp.cli import (
    campaign,
    demo,
    detector,
    doctor,
    expfit,
    files,
    gui,
    importing,
    model,
    profile,
    sequence,
)
from labapp.errors import EXPECTED, describe
from labapp.storage.files import user_path
from labapp.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    demo.demo,
    gui.gui,
    sequence.init,
    doctor.doctor,
    detector.calibrate,
    detector.scan,
    detector.background,
    sequence.run,
    files.info,
    files.fit,
    expfit.expfit,
    campaign.analyze,
    campaign.report,
    model.model,
    profile.profile,
):
    app.command()(_command)
app.command("import")(importing.import_recordings)


@app.callback(invoke_without_command=True)
def _labapp(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Ring-down measurements of a vibrating string. Start with `labapp demo`; alone, `labapp` opens
    the window."""
    if version:
        print(f"labapp {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        gui.gui()


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        return _status_of(arguments)
    finally:
        terminal.flush()


def _status_of(arguments: list[str]) -> int:
    try:
        return (
            app(
                [_at_home(argument) for argument in arguments],
                prog_name="labapp",
                standalone_mode=False,
            )
            or 0
        )
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except BrokenPipeError:
        return 1
    except EXPECTED as error:
        message, status = describe(error), 1
    except MemoryError:
        message, status = "There is not enough memory. Fit a shorter stretch with --stop.", 1
    except Exception as error:
        if not hasattr(
            error, "format_message"
        ):  # a usage error has it, whichever parser typer uses
            raise
        message, status = f"{error.format_message()} (--help lists the options.)", 2
    terminal.print_unblocked(f"Error: {message}")
    return status


def _at_home(argument: str) -> str:
    """No Windows shell expands ~, and no shell does so after an equals sign or in quotes."""
    if parts := re.fullmatch(r"(--[\w-]+=)?(~(?:[/\\].*)?)", argument):
        return f"{parts[1] or ''}{user_path(parts[2])}"
    return argument


def _stay_for_the_coil() -> None:
    """Nothing else will zero a DAQ that comes back after this program has gone."""
    with suppress(KeyboardInterrupt), surviving_hangup():
        for thread in zeroing_threads():
            terminal.print_unblocked(f"{MAY_BE_ON} labapp keeps trying, until Ctrl-C.")
            while thread.is_alive():
                thread.join(RETRY_S)  # in pieces, or Windows would not pass Ctrl-C on


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a redirected Windows console cannot encode Greek
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Our matrices are small. More threads gain nothing, and on a busy computer lose twentyfold.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for libraries that are yet to be loaded
    threadpool_limits(1)
    gc.set_threshold(50_000, 20, 20)  # or a large campaign's results are searched over and over
    status = run(sys.argv[1:])
    _stay_for_the_coil()
    sys.exit(status)
