"""What we believe of each family of NI devices, from their specifications."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

RSE, NRSE, DIFF, PSEUDO_DIFF = 1, 2, 4, 8
AC, DC = 1, 2


def divided(timebase, rounding):
    return lambda rate: timebase / rounding(timebase / rate)


def listed(rates):
    """The next one up is taken."""
    return lambda rate: min(one for one in rates if one >= rate * (1 - 1e-9))


M_SERIES_INPUT, M_SERIES_OUTPUT = divided(20e6, math.floor), divided(20e6, round)


@dataclass(frozen=True)
class Model:
    name: str
    inputs: int = 16
    input_ranges: tuple = (1, 2, 5, 10)
    overrange: float = 1.05
    input_rates: tuple = (0.01, 1e6)  # the least and the most; shared, if it is multiplexed
    input_clock: Callable = M_SERIES_INPUT
    simultaneous: bool = False
    bits: int = 16
    left_justified: bool = False
    terminals: int = RSE | NRSE | DIFF
    couplings: int = DC  # one that has AC starts with it
    input_delay: int = 0  # of its filter, in samples
    outputs: int = 2
    output_ranges: tuple = (5, 10)
    output_rates: tuple = (0.01, 2e6)
    output_clock: Callable = M_SERIES_OUTPUT
    output_delay: int = 0
    on_demand: bool = True  # whether its output takes a value with no clock
    even_only: bool = False
    triggers_from_input: bool = True
    reset_zeroes: bool = True


C_SERIES_RATES = [51_200 / n for n in range(1, 32)]
USB_6251 = Model("USB-6251")
USB_6366 = Model(
    "USB-6366",
    inputs=8,
    input_rates=(0.01, 2e6),
    input_clock=divided(100e6, math.floor),
    simultaneous=True,
    terminals=DIFF,
    output_clock=divided(100e6, round),
    even_only=True,
)
USB_4431 = Model(
    "USB-4431",
    inputs=4,
    input_ranges=(10,),
    overrange=1.0,
    input_rates=(1000, 102_400),
    input_clock=lambda rate: rate * (1 + 1e-8),
    simultaneous=True,
    bits=24,
    left_justified=True,
    terminals=PSEUDO_DIFF,
    couplings=AC | DC,
    input_delay=39,
    outputs=1,
    output_ranges=(3.5,),
    output_rates=(800, 96_000),
    output_clock=listed([top / 2**n for top in (51_200, 80_000, 96_000) for n in range(7)]),
    output_delay=63,
    on_demand=False,
)
NI_9234 = replace(
    USB_4431,
    name="NI 9234",
    input_ranges=(5,),
    overrange=1.02,
    input_rates=(C_SERIES_RATES[-1], 51_200),
    input_clock=listed(C_SERIES_RATES),
    left_justified=False,
    outputs=0,
)
NI_9260 = Model(
    "NI 9260",
    inputs=0,
    output_ranges=(3 * math.sqrt(2),),
    output_rates=(C_SERIES_RATES[-1], 51_200),
    output_clock=listed(C_SERIES_RATES),
    output_delay=30,
    on_demand=False,
)
NI_9215 = replace(
    USB_6366, name="NI 9215", inputs=4, input_ranges=(10,), input_rates=(0.01, 1e5), outputs=0
)
NI_9263 = Model("NI 9263", inputs=0, outputs=4, output_ranges=(10,), output_rates=(0.01, 1e5))
CHASSIS = Model("cDAQ-9174", inputs=0, outputs=0)
USB_6001 = Model(
    "USB-6001",
    inputs=8,
    input_ranges=(10,),
    input_rates=(0.01, 20e3),
    bits=14,
    output_ranges=(10,),
    output_rates=(0.01, 5e3),
    triggers_from_input=False,
)

# The devices by name, with the one that has the inputs first and the one with the output second.
FAMILIES = {
    "USB-6251": {"Dev1": USB_6251},
    "USB-6366": {"Dev1": USB_6366},
    "USB-4431": {"Dev1": USB_4431},
    "cDAQ 9234 9260": {"cDAQ1Mod1": NI_9234, "cDAQ1Mod2": NI_9260, "cDAQ1": CHASSIS},
    "cDAQ 9215 9263": {"cDAQ1Mod1": NI_9215, "cDAQ1Mod2": NI_9263, "cDAQ1": CHASSIS},
    "PCI-6024E": {
        "Dev1": Model(
            "PCI-6024E", bits=12, overrange=1.0, output_rates=(0.01, 1e4), reset_zeroes=False
        )
    },
}
UNFIT = {
    "USB-6001": {"Dev1": USB_6001},
    "USB-6210": {"Dev1": Model("USB-6210", outputs=0)},
    "USB-6008": {"Dev1": replace(USB_6001, name="USB-6008", bits=12, output_rates=None)},
    "AC only": {"Dev1": replace(USB_4431, name="AC only", couplings=AC)},
}
