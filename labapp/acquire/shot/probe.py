"""Short test shots, which are not saved."""

from dataclasses import replace

from analysis.physics import eigenvalues
from labapp.acquire.instruments.chamber import Chamber
from labapp.acquire.instruments.drive import Drive
from labapp.acquire.shot.quick_fit import WINDOW_S, Response, quick_fit
from labapp.acquire.shot.record import Recorder
from labapp.errors import OffCentre

AT_REST = 6.0  # lifetimes, in which a vibration falls 400-fold
BACK_IN_RANGE = 2.0  # lifetimes, after the detector was overdriven
THINNEST_GAS_PA = 100.0  # below this the wire's own losses decide, and the gas's would mean no end
LEAST_ROOM_M = 1e-6  # the detector's noise alone fills this


class Prober:
    def __init__(self, recorder: Recorder, chamber: Chamber) -> None:
        self.recorder, self.chamber = recorder, chamber
        self.settings, self.operator = recorder.settings, recorder.operator

    def test_shot(self, drive: Drive, within_hz: float, fundamental_hz: float) -> Response:
        """As long is recorded before the drive as after it, to see what the drive has changed."""
        run = self.recorder.record(replace(drive, lead_s=WINDOW_S), WINDOW_S, purpose="trial")
        self.recorder.coil.require_off()
        response = quick_fit(run, drive.frequency_hz, within_hz, fundamental_hz)
        self.recover_from(response)
        return response

    def recover_from(self, response: Response) -> None:
        """What overdrove one shot would overdrive the next too."""
        if response.room_m < LEAST_ROOM_M:
            raise OffCentre(
                "The detector clips or is outside its calibrated range even at rest. "
                "Centre it, and check the calibration and range_v."
            )
        if response.overdriven:
            self.wait_for_quiet(BACK_IN_RANGE)

    def lifetime_s(self, mode: int) -> float:
        """At the present pressure, as gas alone would give. The true one is shorter."""
        gas = self.settings.gas.at(max(self.chamber.read(), THINNEST_GAS_PA))
        return float(-1 / eigenvalues(self.settings.string.wire, gas, [mode])[0].real)

    def wait_for_quiet(self, lifetimes: float = AT_REST) -> None:
        """Until that many lifetimes of the slowest mode have passed since the last drive."""
        driven_at_s = self.recorder.coil.driven_at_s
        if driven_at_s is not None:
            wait_s = driven_at_s + lifetimes * self.lifetime_s(1) - self.operator.clock.seconds()
            if wait_s > 0:
                self.operator.tell(
                    "status", f"Waiting {wait_s:.0f} s for the string to come to rest"
                )
                self.operator.wait(wait_s)
