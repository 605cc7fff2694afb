"""`labapp model`."""

from dataclasses import replace
from enum import StrEnum
from math import inf, pi
from typing import Annotated

import typer

from analysis.physics import Air, eigenvalues, outside_validity
from labapp.cli.common import Json, RigFile, print_json, print_table, tell
from labapp.errors import LabError
from labapp.settings.rig import load_rig
from labapp.units import parse_modes, parse_pressure

HIGHEST_PA = 1e8


class Ends(StrEnum):
    hinged = "hinged"
    clamped = "clamped"
    ideal = "ideal"


class Damping(StrEnum):
    lin = "lin"
    oseen = "oseen"
    none = "none"


def model(
    pressure: Annotated[str, typer.Option(metavar="P", help='With its unit: "8 mbar".')],
    tension: Annotated[
        float | None, typer.Option(metavar="NEWTONS", help="By default, the rig's.")
    ] = None,
    modes: Annotated[str, typer.Option(metavar="1-30")] = "1-30",
    rig: RigFile = "sim",
    ends: Annotated[Ends, typer.Option(help='"ideal" has no stiffness.')] = Ends.hinged,
    damping: Damping = Damping.lin,
    amplitude_um: Annotated[float, typer.Option(help="Oseen's drag depends on it.")] = 1.0,
    as_json: Json = False,
) -> None:
    """Predict each mode's frequency and decay rate."""
    wire, air, numbers = (
        load_rig(rig).string.wire,
        Air(parse_pressure(pressure)),
        parse_modes(modes),
    )
    for name, value in (("tension", tension), ("amplitude", amplitude_um)):
        if value is not None and not 0 < value < inf:
            raise LabError(f"The {name} must be above zero, not {value}.")
    if air.pressure_pa > HIGHEST_PA:
        raise LabError(f"At {pressure} air is no ideal gas. The models stop at 1000 bar.")
    wire = replace(wire, tension_n=tension or wire.tension_n)
    values = eigenvalues(
        wire, air, numbers, ends=ends.value, damping=damping.value, amplitude_m=amplitude_um * 1e-6
    )
    warnings = outside_validity(
        wire, air, numbers, damping=damping.value, amplitude_m=amplitude_um * 1e-6
    )
    rows = [
        (n, v.imag / (2 * pi), abs(v.real)) for n, v in zip(numbers, values.tolist(), strict=True)
    ]
    for warning in warnings:
        tell(f"Warning: {warning}")
    if as_json:
        entries = [{"mode": n, "frequency_hz": f, "decay_rate": rate} for n, f, rate in rows]
        conditions = {"pressure_pa": air.pressure_pa, "tension_n": wire.tension_n}
        return print_json({"modes": entries, **conditions, "warnings": warnings})
    print(
        f"{wire.tension_n:g} N, {air.pressure_pa / 100:g} mbar, {ends} ends, damping: {damping}\n"
    )
    cells = ((n, f"{f:.4f}", f"{rate:.5f}") for n, f, rate in rows)
    print_table(["mode", "frequency (Hz)", "decay rate (1/s)"], cells, text=0)
