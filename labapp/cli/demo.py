"""`labapp demo`."""

from pathlib import Path
from typing import Annotated

import typer

from labapp.cli.campaign import fit_campaign, print_campaign, print_findings
from labapp.cli.common import following_a_sequence
from labapp.cli.gui import gui
from labapp.demo import demo_rig, measure, new_folder
from labapp.display import has_screen
from labapp.report.overview import overview_of


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, a new labapp-demo folder.")
    ] = None,
    no_gui: Annotated[bool, typer.Option("--no-gui", help="Do not open the window.")] = False,
    rough: Annotated[
        bool, typer.Option("--rough", help="Add a real bench's drift, knocks, hum and the like.")
    ] = False,
) -> None:
    """Measure and analyse a campaign on the simulated rig."""
    from labapp.report.page.export import write_overview  # late: matplotlib is slow to import

    folder = new_folder(out)
    rig = demo_rig(rough=True) if rough else demo_rig()
    with following_a_sequence() as listener:
        measure(rig, folder, listener)
    result = fit_campaign(folder)
    print_campaign(result)
    overview = overview_of(result)
    if overview.models:
        print_findings(overview.models)
    write_overview(overview, folder / "report", formats=["png"])
    print(f"\nThe runs are in {folder}. Open {folder / 'report' / 'report.html'} for the figures.")
    if not no_gui and has_screen():
        gui(folder, "sim")
