"""The troubles of a real bench. Each is off by default."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Troubles:
    """The names are those under [sim] in the rig file. Lengths are as seen at the detector."""

    pitch_drift_per_s: float = 0.0
    pump_cooling_k: float = 0.0
    vacuum_tension_n: float = 0.0
    whirling: bool = False
    damping_per_um2: float = 0.0
    ambient_um: float = 0.0
    gaps_per_minute: float = 0.0
    spikes_per_minute: float = 0.0
    spike_v: float = 1.0
    thumps_per_minute: float = 0.0
    knocks_per_minute: float = 0.0
    mains_v: float = 0.0
    frame_um: float = 0.0
    frame_hz: float = 431.0
    detector_residual: float = 0.0
    detector_dies_after_s: float | None = None
