"""The whole job on the simulated rig: calibrate, find the resonances, measure, save."""

from pathlib import Path

import calibration
from labapp.acquire.control import Listener
from labapp.acquire.engine import run_sequence
from labapp.acquire.rig import Rig
from labapp.errors import LabError
from labapp.settings.rig import RigSettings
from labapp.settings.sequence import make_sequence
from labapp.storage.campaign import unused_path
from labapp.storage.scan import write_scan

SEQUENCE = make_sequence(
    pressures=["1 atm", "300 mbar", "100 mbar", "30 mbar", "8 mbar"],
    modes=[1, 2, 3, 4, 5, 6],
    record_s=10,
    note="labapp demo, on the simulated rig",
)


def demo_rig() -> Rig:
    """Like the real one, it is told a tension of 131 N and has 119.9 N."""
    return Rig(RigSettings.model_validate({"daq": {"driver": "sim"}, "string": {"tension_n": 131}}))


def new_folder(wanted: Path | None) -> Path:
    """An empty folder for the campaign. An earlier one is never touched."""
    folder = wanted or unused_path(Path("labapp-demo"))
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise LabError(f"{folder} is already in use, and the demo never overwrites. Name another.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def measure(rig: Rig, folder: Path, on_event: Listener) -> None:
    with rig:
        assert rig.calibration is not None  # the simulated rig scans its detector on connecting
        write_scan(
            folder / "scan.csv", rig.calibration.scan_positions_m, rig.calibration.scan_volts
        )
        calibration.save(rig.calibration, folder / "calibration.json")
        run_sequence(SEQUENCE, rig, folder, on_event=on_event)
