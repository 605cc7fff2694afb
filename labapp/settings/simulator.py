"""The rig file's [sim]: what is true of the simulated rig, whatever the program is told."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from analysis.physics import ATMOSPHERE_PA, Wire
from drivers.sim.chamber import LOWEST_PA
from drivers.sim.faults import Fault
from drivers.sim.troubles import Troubles
from labapp.settings.base import NotNegative, Positive, Section

_WIRE = Wire()
_TROUBLES = Troubles()
MAX_DAMPERS = 100
Position = Annotated[float, Field(gt=0, lt=1)]
PerMinute = Annotated[float, Field(ge=0, le=600)]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


class DamperSettings(Section):
    position: Position = Field(description="of its centre, from 0 to 1")
    width: Positive = Field(le=10, description="the Gaussian's deviation, as a share of the length")
    peak: NotNegative = Field(le=1000, description="the damping at its centre, in 1/s")


class SimSettings(Section):
    seed: int = Field(default=0, ge=0, description="of all the noise")
    speed: NotNegative = Field(
        default=0.0, description="times real time; 0 is flat out, but 1 in the window"
    )
    tension_n: Positive = Field(default=_WIRE.tension_n, description="the string's true tension")
    creep_per_hour: float = Field(default=2e-4, ge=0, lt=1, description="the share of tension lost")
    support_loss: NotNegative = Field(default=0.02, description="added to every decay rate, in 1/s")
    friction_loss: NotNegative = Field(default=4e-6, description="the loss factor under tension")
    leak_pa_s: NotNegative = Field(default=0.5, description="with the valve closed")
    lowest_pa: Positive = Field(
        default=LOWEST_PA, le=ATMOSPHERE_PA, description="the lowest pressure that the pump reaches"
    )
    dampers: Annotated[list[DamperSettings], BeforeValidator(_listed)] = Field(
        default=[],
        max_length=MAX_DAMPERS,
        description="such as [{ position = 0.3, width = 0.05, peak = 0.5 }]",
    )
    coil_position: Position = Field(default=1 / 17, description="along the string, from 0 to 1")
    detector_position: Position = Field(default=0.0645, description="along the string, from 0 to 1")
    pitch_drift_per_s: float = Field(
        default=0.0, ge=-1e-4, le=1e-4, description="the share of itself that the pitch gains"
    )
    pump_cooling_k: float = Field(
        default=0.0, ge=0, le=20, description="how far a sudden pump-down from 1 atm cools the wire"
    )
    vacuum_tension_n: float = Field(
        default=0.0, ge=-100, le=100, description="the tension gained from 1 atm to vacuum"
    )
    whirling: bool = Field(default=False, description="stretching couples the two polarisations")
    damping_per_um2: NotNegative = Field(
        default=0.0,
        le=1,
        description="a decay rate is γ₀ (1 + this × A²), A the amplitude at the detector in µm",
    )
    ambient_um: NotNegative = Field(
        default=0.0, le=10, description="the floor keeps each mode at this rms, at the detector"
    )
    gaps_per_minute: PerMinute = Field(default=0.0, description="silent losses of 5 to 40 samples")
    spikes_per_minute: PerMinute = Field(default=0.0, description="electrical bursts of 1 ms")
    spike_v: NotNegative = Field(
        default=_TROUBLES.spike_v, le=100, description="the peak of a spike"
    )
    thumps_per_minute: PerMinute = Field(
        default=0.0, description="0.3 s of broad noise and table motion"
    )
    knocks_per_minute: PerMinute = Field(
        default=0.0, description="each adds 0.4 µm / n to mode n, at the detector"
    )
    mains_v: NotNegative = Field(
        default=0.0, le=10, description="hum at a wandering 50 Hz; harmonic k has 1/√k of it"
    )
    frame_um: NotNegative = Field(
        default=0.0, le=100, description="a tone of the frame, rung by switch-off and by knocks"
    )
    frame_hz: Positive = Field(
        default=_TROUBLES.frame_hz, le=250e3, description="that tone's frequency"
    )
    detector_residual: NotNegative = Field(
        default=0.0, le=0.05, description="the share of the signal that a calibration leaves over"
    )
    detector_dies_after_s: NotNegative | None = Field(
        default=None, description="from then on, the y detector reads only its noise"
    )
    fault: Fault | None = Field(default=None, description="a fault to simulate")
    fault_after_s: NotNegative = Field(default=0.0, description="when it strikes")
    fault_for_s: Positive | None = Field(
        default=None, description="how long it lasts; if left out, for ever"
    )
