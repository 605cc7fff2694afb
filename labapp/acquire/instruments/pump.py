"""What the pump is doing, as far as labapp can know. Stopping a measurement never touches it."""

from dataclasses import dataclass

from labapp.acquire.instruments.chamber import Chamber


@dataclass(frozen=True)
class PumpState:
    words: str
    may_be_moving: bool  # the pressure, so that holding it is worth offering


def pump_state(chamber: Chamber) -> PumpState:
    target, reading_pa = chamber.setpoint, chamber.last_pa
    if chamber.is_open_air:
        return PumpState("The string is in open air.", False)
    if chamber.sealed_by == "operator":
        return PumpState("Close the pump's valve by hand, if you have not yet.", False)
    if not chamber.has_controller or (target and target.by_hand):
        if target is None:
            return PumpState("The pump and its hand valve are as you left them.", False)
        return PumpState("The pump is still running, unless you have closed its valve.", True)
    if chamber.sealed_by == "controller":
        return PumpState("The pump is shut off from the chamber: the valves are closed.", False)
    if target is None:
        return PumpState("The pump is as you left it: labapp has not set the controller.", True)
    if reading_pa is None or chamber.is_typed:
        return PumpState(f"The pump is still running: the controller is set to {target}.", True)
    if abs(reading_pa / target.pressure_pa - 1) <= target.steady.tolerance:
        return PumpState(f"The pump is still running, and holds {target}.", False)
    if reading_pa > target.pressure_pa:
        return PumpState(f"The pump is still running, down to {target}.", True)
    return PumpState(f"The controller is still letting gas in, up to {target}.", True)
