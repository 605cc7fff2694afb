"""The NI devices and the serial ports of this computer. Nothing is opened or sent to find them."""

import re
from dataclasses import dataclass

from serial.tools import list_ports

from drivers import DaqError
from labapp.settings.rig import DEVICE_NAME


@dataclass(frozen=True)
class Found:
    devices: dict[str, str]  # the model, by the name that [daq] takes
    ports: dict[str, str]  # a description, by the name that [gauge] and [controller] take
    driver_problem: str = ""
    best: tuple[str, str] | None = None  # the likeliest devices for the inputs and the output

    @property
    def device_words(self) -> str:
        listed = ", ".join(f"{name} ({model})" for name, model in self.devices.items())
        return f"{listed}." if listed else f"None. {self.driver_problem}".strip()

    @property
    def port_words(self) -> str:
        return f"{', '.join(self.ports.values()) or 'None'}."

    def remarks(self) -> list[str]:
        return [f"NI devices found: {self.device_words}", f"Serial ports found: {self.port_words}"]

    def rig_keys(self) -> dict[str, dict[str, str]]:
        """What a new rig file can be given, by section. Of several ports, none is guessed."""
        keys = {}
        if self.best and all(re.fullmatch(DEVICE_NAME, name) for name in self.best):
            inputs, output = self.best
            keys["daq"] = {"device": inputs}
            if output != inputs:
                keys["coil"] = {"device": output}
        # Linux lists ports that lead nowhere, and has no description of those.
        described = [name for name, words in self.ports.items() if words != name]
        if len(described) == 1:
            keys["gauge"] = {"resource": described[0]}
        return keys


def discover() -> Found:
    from drivers.ni.capabilities import best_pair, survey  # late: nidaqmx is slow to import

    ports = {
        port.device: f"{port.device} ({port.description})".removesuffix(" (n/a)")
        for port in sorted(list_ports.comports(), key=lambda port: port.device)
    }
    try:
        devices = survey()
    except DaqError as error:
        return Found({}, ports, str(error))
    return Found({one.name: one.model for one in devices}, ports, best=best_pair(devices))
