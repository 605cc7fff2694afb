"""`labapp profile`."""

from pathlib import Path
from typing import Annotated

import typer

from labapp.cli.campaign import Jobs, fit_campaign
from labapp.cli.common import Json, Plot, print_json, print_table, tell, wrapped
from labapp.pipeline.profile import damping_profile
from labapp.report.profile import profile_document, profile_figure, profile_findings, profile_table
from labapp.storage.campaign import run_files


def profile(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A campaign with the damper.")],
    reference: Annotated[
        Path, typer.Option(metavar="DIR", help="One without it, at the same pressure.")
    ],
    plot: Plot = None,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Recover the damping along the string."""
    for one in (folder, reference):  # before the fitting, which may be long
        run_files(one, at_least_one=True)
    if plot:
        # Late, since matplotlib is slow to import.
        from labapp.report.figures import journal, style

        style.figure_format(plot)
    result = damping_profile(fit_campaign(folder, jobs=jobs), fit_campaign(reference, jobs=jobs))
    if plot:
        style.save(journal.draw(profile_figure(result), result.simulated), plot)
    for warning in result.warnings:
        tell(f"Warning: {warning}")
    if as_json:
        return print_json(profile_document(result))
    if result.simulated:
        print("SIMULATED")
    print("\n".join(map(wrapped, profile_findings(result))))
    if result.profile.damping.any():
        table = profile_table(result)
        print()
        print_table(table.headings, table.rows)
