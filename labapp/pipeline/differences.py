"""How two runs of the same record differ in what they state about it."""

from dataclasses import asdict
from datetime import UTC

from labapp.storage.run import RunInfo

DIGITS = 9  # enough to show any difference between two numbers that a user has typed


def differences(first: RunInfo, second: RunInfo) -> list[str]:
    """Return a phrase for each difference, such as "another gas (air, not argon)".

    The first run's value comes first. Where a file came from, and which program wrote it, are no
    differences.
    """
    own, other = _statements(first), _statements(second)
    return [
        f"another {name} ({own[name]}, not {other[name]})"
        for name in own
        if own[name] != other[name]
    ]


def _statements(info: RunInfo) -> dict[str, str]:
    """Return in words each thing that a user can state about a record, by its name."""
    pressure_mbar = None if info.pressure_pa is None else info.pressure_pa / 100
    statements = {
        "pressure": _quantity(pressure_mbar, "mbar"),
        "sample rate": _quantity(info.rate_hz, "Hz"),
        "start": _quantity(info.settle_s, "s"),
        "driven mode": str(info.driven_mode or "none"),
        "gas": info.gas or "none",
        "temperature": _quantity(info.temperature_k, "K"),
        "wire": _wire(info),
        "fundamental": _quantity(info.fundamental_hz, "Hz"),
        "hum": _quantity(info.hum_hz, "Hz"),
        "series": info.series,
        "envelope scale": info.envelope or "none",
        "time": info.time_utc.astimezone(UTC).isoformat(" ") if info.time_known else "none",
        "note": f'"{info.note}"' if info.note else "none",
    }
    for name, value in asdict(info.uncertainty).items():
        statements[f"uncertainty of {name}"] = _quantity(value, "")
    return statements


def _wire(info: RunInfo) -> str:
    if not info.known_wire:
        return "none"
    wire = info.wire
    return " ".join(
        [
            f"{_quantity(wire.length_m, 'm')} by {_quantity(wire.diameter_m * 1e3, 'mm')}",
            f"of {_quantity(wire.density_kg_m3, 'kg/m³')}",
            f"and {_quantity(wire.youngs_modulus_pa / 1e9, 'GPa')}",
            f"at {_quantity(wire.tension_n, 'N')}",
        ]
    )


def _quantity(value: float | None, unit: str) -> str:
    return "none" if value is None else f"{value:.{DIGITS}g} {unit}".strip()
