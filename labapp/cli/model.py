"""`labapp model`."""

from dataclasses import replace
from enum import StrEnum
from math import inf, pi
from typing import Annotated

import typer

from analysis.physics import ROOM_K, Gas, eigenvalues, outside_validity
from analysis.physics.damping import transition_caveat
from analysis.physics.gases import THESIS_AIR
from labapp.cli.common import GasOption, Json, RigFile, Temperature, print_json, print_table, tell
from labapp.errors import LabError
from labapp.settings.physics import checked_temperature, gas_named
from labapp.settings.rig import load_rig
from labapp.units import parse_modes, parse_pressure

HIGHEST_PA = 1e8
HIGHEST_NAMED_PA = 5e5  # past this the gases' formulas lose their accuracy, and CO₂ may condense


class Ends(StrEnum):
    hinged = "hinged"
    clamped = "clamped"
    ideal = "ideal"


class Damping(StrEnum):
    lin = "lin"
    oseen = "oseen"
    rarefied = "rarefied"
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
    gas: GasOption = None,
    temperature: Temperature = None,
    as_json: Json = False,
) -> None:
    """Predict each mode's frequency and decay rate."""
    settings, numbers = load_rig(rig), parse_modes(modes)
    air = Gas(
        parse_pressure(pressure),
        settings.gas.name if gas is None else gas_named(gas),
        settings.gas.temperature_k if temperature is None else checked_temperature(temperature),
    )
    for name, value in (("tension", tension), ("amplitude", amplitude_um)):
        if value is not None and not 0 < value < inf:
            raise LabError(f"The {name} must be above zero, not {value}.")
    highest_pa = HIGHEST_NAMED_PA if air.name else HIGHEST_PA
    if air.pressure_pa > highest_pa:
        raise LabError(
            f"At {pressure} {air.name or 'air'} is no ideal gas. The models stop at "
            f"{highest_pa / 1e5:g} bar."
        )
    wire = replace(settings.string.wire, tension_n=tension or settings.string.tension_n)
    values = eigenvalues(
        wire, air, numbers, ends=ends.value, damping=damping.value, amplitude_m=amplitude_um * 1e-6
    )
    warnings = outside_validity(
        wire, air, numbers, damping=damping.value, amplitude_m=amplitude_um * 1e-6
    )
    if damping == Damping.rarefied:
        warnings += transition_caveat(wire, air)
    if air.name is None and air.temperature_k != ROOM_K:
        warnings.append("The viscosity of the thesis's air ignores the temperature. Use --gas air.")
    rows = [
        (n, v.imag / (2 * pi), abs(v.real)) for n, v in zip(numbers, values.tolist(), strict=True)
    ]
    for warning in warnings:
        tell(f"Warning: {warning}")
    if as_json:
        entries = [{"mode": n, "frequency_hz": f, "decay_rate": rate} for n, f, rate in rows]
        conditions = {"pressure_pa": air.pressure_pa, "tension_n": wire.tension_n}
        conditions |= {"gas": air.name, "temperature_k": air.temperature_k}
        return print_json({"modes": entries, **conditions, "warnings": warnings})
    print(
        f"{wire.tension_n:g} N, {air.pressure_pa / 100:g} mbar of {air.name or THESIS_AIR} at "
        f"{air.temperature_k:g} K, {ends} ends, damping: {damping}\n"
    )
    cells = ((n, f"{f:.4f}", f"{rate:.5f}") for n, f, rate in rows)
    print_table(["mode", "frequency (Hz)", "decay rate (1/s)"], cells, text=0)
