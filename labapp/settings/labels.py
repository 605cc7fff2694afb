"""What a form calls each key of the rig and sequence files, and the unit that it shows it in."""

from dataclasses import dataclass

from drivers.gauges import GAUGES

Keys = tuple[str, ...]  # a key, after its section if it has one


@dataclass(frozen=True)
class Label:
    name: str
    unit: str = ""
    power: int = 0  # the number shown is the file's times ten to this
    hint: str = ""  # where the file's own description will not do in a form
    drivers: tuple[str, ...] = ()  # if only these of its section's drivers use it


def percent(name: str, hint: str = "") -> Label:
    return Label(name, "%", 2, hint)


def _slow_channel(key: str, name: str, unit: str) -> dict[Keys, Label]:
    return {
        ("daq", key, "channel"): Label(f"{name}'s input", hint="such as ai2; empty if it has none"),
        ("daq", key, "per_volt"): Label(f"{name}'s scale", f"{unit}/V", hint="its sensitivity"),
        ("daq", key, "offset"): Label(f"{name}'s zero", unit, hint="what 0 V stands for"),
    }


def _link(section: str, drivers: tuple[str, ...]) -> dict[Keys, Label]:
    return {
        (section, "resource"): Label("Port", drivers=drivers),
        (section, "baud_rate"): Label("Baud rate", drivers=drivers),
        (section, "timeout_s"): Label("Timeout", "s", drivers=drivers),
        (section, "visa_library"): Label("VISA library", drivers=drivers),
    }


SERIAL, ANALOG, ALICAT = tuple(GAUGES), ("analog",), ("alicat",)
SECTIONS = {
    "": "Shots",
    "steady": "Steady pressure",
    "daq": "DAQ",
    "detector": "Detector",
    "coil": "Coil",
    "gauge": "Gauge",
    "controller": "Controller",
    "string": "String",
    "gas": "Gas",
    "uncertainty": "Uncertainty",
    "calibration": "Calibration",
    "alerts": "Alerts",
    "sim": "Simulator",
}
RIG: dict[Keys, Label] = {
    ("daq", "driver"): Label("Kind", hint="a National Instruments device, or the simulator"),
    ("daq", "device"): Label("Device", drivers=("ni",)),
    ("daq", "x_channel"): Label("x input"),
    ("daq", "y_channel"): Label("y input", hint="none for a rig with one detector"),
    ("daq", "terminals"): Label("Wiring", hint="what the inputs are measured against"),
    ("daq", "coupling"): Label(
        "Coupling", hint="AC takes a linear sensor's offset away", drivers=("ni",)
    ),
    ("daq", "range_v"): Label("Input range", "V"),
    ("daq", "rate_hz"): Label(
        "Sample rate", "kS/s", -3, "on each channel; if empty, a slower device takes its most"
    ),
    ("daq", "hum_hz"): Label("Hum", "Hz"),
    **_slow_channel("tension", "Force transducer", "N"),
    **_slow_channel("temperature", "Thermometer", "K"),
    ("detector", "response"): Label("Response", hint="a pickup or a vibrometer is linear"),
    ("detector", "volts_per_m"): Label("Sensitivity", "mV/µm", -3),
    ("detector", "volts_per_m_s"): Label(
        "Sensitivity to velocity", "V/(m/s)", hint="linear: in place of the other"
    ),
    ("coil", "device"): Label("Output's device"),
    ("coil", "channel"): Label("Coil output"),
    ("coil", "max_v"): Label("Highest voltage", "V"),
    ("coil", "max_on_s"): Label("Longest drive", "s"),
    ("coil", "max_duty"): percent("Duty limit"),
    ("coil", "settle_s"): Label("Settling time", "ms", 3),
    ("gauge", "driver"): Label(
        "Kind", hint="how the pressure is read; none for a string in open air"
    ),
    ("gauge", "pressure"): Label(
        "Stated pressure", hint="of the open air, such as 985 mbar", drivers=("none",)
    ),
    **_link("gauge", SERIAL),
    ("gauge", "address"): Label("Address", drivers=SERIAL),
    ("gauge", "channel"): Label("Analog input", drivers=ANALOG),
    ("gauge", "law"): Label("Law", drivers=ANALOG),
    ("gauge", "unit"): Label("Unit", drivers=ANALOG),
    ("gauge", "a"): Label("Offset a", drivers=ANALOG),
    ("gauge", "b"): Label("Slope b", "/V", drivers=ANALOG),
    ("gauge", "c"): Label("Offset c", "V", drivers=ANALOG),
    ("gauge", "d"): Label("Slope d", "V", drivers=ANALOG),
    ("gauge", "min_v"): Label("Lowest valid signal", "V", drivers=ANALOG),
    ("gauge", "max_v"): Label("Highest valid signal", "V", drivers=ANALOG),
    ("controller", "driver"): Label(
        "Kind", hint="what sets the pressure; with none, you turn a valve"
    ),
    **_link("controller", ALICAT),
    ("controller", "address"): Label("Address", drivers=ALICAT),
    ("controller", "unit"): Label("Unit", drivers=ALICAT),
    ("string", "length_m"): Label("Length", "mm", 3),
    ("string", "diameter_m"): Label("Diameter", "µm", 6),
    ("string", "density_kg_m3"): Label("Density", "kg/m³"),
    ("string", "youngs_modulus_pa"): Label("Young's modulus", "GPa", -9),
    ("string", "tension_n"): Label("Tension", "N"),
    ("gas", "name"): Label("Gas", hint="if none is named, the thesis's air"),
    ("gas", "temperature_k"): Label("Temperature", "K", hint="unless the DAQ has a thermometer"),
    ("uncertainty", "length_m"): Label("Length", "mm", 3),
    ("uncertainty", "diameter_m"): Label("Diameter", "µm", 6),
    ("uncertainty", "density_kg_m3"): Label("Density", "kg/m³"),
    ("uncertainty", "gauge"): percent("Pressure", "of the gauge's reading"),
    ("uncertainty", "temperature_k"): Label("Temperature", "K"),
    ("uncertainty", "slip"): percent("Slip", "of the rarefied gas's slip"),
    ("calibration", "file"): Label("Calibration file", hint="the Calibrate view fills this in"),
    ("calibration", "background"): Label("Background run", hint="its steady lines are fitted"),
    ("calibration", "max_age_days"): Label("Oldest calibration", "days"),
    ("alerts", "urls"): Label("Send alerts to"),
    ("sim", "seed"): Label("Seed"),
    ("sim", "speed"): Label("Speed", hint="times real time; 0 is the same as 1 in the window"),
    ("sim", "tension_n"): Label("True tension", "N"),
    ("sim", "creep_per_hour"): percent("Creep", "of the tension, lost in an hour"),
    ("sim", "support_loss"): Label("Support loss", "1/s", hint="added to every decay rate"),
    ("sim", "friction_loss"): Label("Friction"),
    ("sim", "leak_pa_s"): Label("Leak", "mbar/s", -2),
    ("sim", "lowest_pa"): Label("Base pressure", "mbar", -2),
    ("sim", "dampers"): Label("Dampers"),
    ("sim", "coil_position"): Label("Coil's position"),
    ("sim", "detector_position"): Label("Detector's position"),
    ("sim", "pitch_drift_per_s"): Label("Pitch drift", "ppm/s", 6),
    ("sim", "pump_cooling_k"): Label("Cooling by pumping", "K"),
    ("sim", "vacuum_tension_n"): Label("Tension from vacuum", "N"),
    ("sim", "whirling"): Label("Whirling"),
    ("sim", "damping_per_um2"): Label("Nonlinear damping", "1/µm²"),
    ("sim", "ambient_um"): Label("Floor's shaking", "µm"),
    ("sim", "gaps_per_minute"): Label("Gaps", "/min"),
    ("sim", "spikes_per_minute"): Label("Spikes", "/min"),
    ("sim", "spike_v"): Label("Spike's height", "V"),
    ("sim", "thumps_per_minute"): Label("Thumps", "/min"),
    ("sim", "knocks_per_minute"): Label("Knocks", "/min"),
    ("sim", "mains_v"): Label("Mains hum", "mV", 3),
    ("sim", "frame_um"): Label("Frame's ringing", "µm"),
    ("sim", "frame_hz"): Label("Frame's pitch", "Hz"),
    ("sim", "detector_residual"): percent("Detector's residual"),
    ("sim", "detector_dies_after_s"): Label("Detector dies after", "s"),
    ("sim", "fault"): Label("Fault"),
    ("sim", "fault_after_s"): Label("Fault after", "s"),
    ("sim", "fault_for_s"): Label("Fault lasts", "s"),
}
SEQUENCE: dict[Keys, Label] = {
    ("pressures",): Label("Pressures", hint="1 atm, 8 mbar; or: 1 atm to 8 mbar in 5 steps"),
    ("modes",): Label("Modes", hint="such as 1-6, 10"),
    ("repeats",): Label("Repeats"),
    ("precision",): percent("Precision", "repeat until a decay rate is known this well"),
    ("record_s",): Label("Record for", "s"),
    ("max_record_s",): Label("Longest record", "s"),
    ("drive_s",): Label("Drive for", "s"),
    ("amplitude_um",): Label(
        "Amplitude", "µm", hint="at the detector; or several, such as 2, 4, 8"
    ),
    ("wait_s",): Label("Wait before", "s"),
    ("background",): Label("Background"),
    ("retakes",): Label("Retakes"),
    ("stepping",): Label(
        "Pressure is set", hint="a leak-up takes two pressures: its start and end"
    ),
    ("leak_hours",): Label("Longest leak-up", "h"),
    ("patience_s",): Label("Patience", "s"),
    ("note",): Label("Note"),
    ("steady", "tolerance"): percent("Steady within", "how far a steady pressure may move"),
    ("steady", "hold_s"): Label("Steady for", "s"),
    ("steady", "timeout_s"): Label("Give up after", "s"),
    ("steady", "reach"): percent("Near within", "how far it may miss the target"),
}
LABELS = RIG | SEQUENCE
CHOICES = {
    "ni": "National Instruments",
    "sim": "Simulated",
    "differential": "Differential",
    "pseudodifferential": "Pseudodifferential",
    "dc": "DC",
    "ac": "AC",
    "quartic": "quartic, from a scan",
    "rse": "Single-ended, to ground (RSE)",
    "nrse": "Single-ended, to AI SENSE (NRSE)",
    "pfeiffer-tpg": "Pfeiffer TPG",
    "inficon-vgc": "Inficon VGC",
    "mks-900": "MKS 900 series",
    "convectron": "Convectron",
    "analog": "An analog voltage",
    "manual": "A dial that I read",
    "log": "logarithmic",
    "none": "None",
    "alicat": "Alicat",
    "co2": "CO₂",
    "auto": "by the controller, if any",
    "operator": "by hand",
    "controller": "by the controller",
    "leak": "by a leak-up",
    "true": "yes",
    "false": "no",
}
