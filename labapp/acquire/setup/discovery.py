"""The NI devices and the serial ports of this computer. Nothing is opened or sent to find them."""

import re
from dataclasses import dataclass

from serial.tools import list_ports

from drivers import DaqError


@dataclass(frozen=True)
class Found:
    devices: dict[str, str]  # the model, by the name that [daq] takes
    ports: dict[str, str]  # a description, by the VISA name that [gauge] and [controller] take
    driver_problem: str = ""


def discover() -> Found:
    from drivers.ni import devices  # late: nidaqmx is slow to import

    ports = {
        visa_name(port.device): f"{port.device} ({port.description})".removesuffix(" (n/a)")
        for port in sorted(list_ports.comports())
    }
    try:
        return Found(devices(), ports)
    except DaqError as error:
        return Found({}, ports, str(error))


def visa_name(port: str) -> str:
    """COM3 is ASRL3::INSTR, and /dev/ttyUSB0 is ASRL/dev/ttyUSB0::INSTR."""
    return f"ASRL{re.sub('^COM', '', port)}::INSTR"
