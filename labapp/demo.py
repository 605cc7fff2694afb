"""The whole job on the simulated rig: calibrate, find the resonances, measure, save."""

from pathlib import Path

import calibration
from labapp.acquire.events import Listener
from labapp.acquire.rig import Rig
from labapp.acquire.sequence.engine import run_sequence
from labapp.errors import LabError
from labapp.settings.rig import RigSettings
from labapp.settings.sequence import make_sequence
from labapp.settings.simulator import SimSettings
from labapp.storage.campaign import unused_path
from labapp.storage.scan import write_scan

SEQUENCE = make_sequence(
    pressures=["1 atm", "300 mbar", "100 mbar", "30 mbar", "8 mbar"],
    modes=[1, 2, 3, 4, 5, 6],
    record_s=10,
    note="labapp demo, on the simulated rig",
)
PER_MINUTE = 2.5  # a shot lasts 11 s, so two in five suffer a disturbance of each kind
ROUGH = SimSettings(
    pitch_drift_per_s=-2e-6,
    pump_cooling_k=0.5,
    vacuum_tension_n=0.7,
    whirling=True,
    damping_per_um2=1.9e-3,  # 12 % at the 8 µm that the drive aims for
    ambient_um=0.03,
    gaps_per_minute=PER_MINUTE,
    spikes_per_minute=PER_MINUTE,
    thumps_per_minute=PER_MINUTE,
    knocks_per_minute=PER_MINUTE,
    mains_v=0.004,  # 0.2 µm
    frame_um=1.0,
    detector_residual=0.025,
)


def demo_rig(*, rough: bool = False) -> Rig:
    """Like the real one, it is told a tension of 131 N and has 119.9 N."""
    table = {"daq": {"driver": "sim"}, "string": {"tension_n": 131}}
    return Rig(RigSettings.model_validate(table | {"sim": ROUGH if rough else SimSettings()}))


def new_folder(wanted: Path | None) -> Path:
    """An empty folder for the campaign. An earlier one is never touched."""
    folder = wanted or unused_path(Path("labapp-demo"))
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise LabError(f"{folder} is already in use, and the demo never overwrites. Name another.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def measure(rig: Rig, folder: Path, on_event: Listener) -> None:
    with rig:
        assert rig.calibration is not None  # the simulated rig comes with one
        write_scan(
            folder / "scan.csv", rig.calibration.scan_positions_m, rig.calibration.scan_volts
        )
        calibration.save(rig.calibration, folder / "calibration.json")
        run_sequence(SEQUENCE, rig, folder, on_event=on_event)
