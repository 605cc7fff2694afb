"""The window's names for what a message refers to: an option, a command or a key of a file.

A message from the layers below means an option by its flag, as in "Fit one side, with --stop 2.5".
It is so worded that a noun can stand in the flag's place. Only such references are replaced, and
never the English around them. A user's own text, such as a note, is not passed through here.
"""

import re

from labapp.pipeline.options import OPTIONS
from labapp.settings.labels import LABELS, SECTIONS

# These are the references to anything but a fit's options, whose names are in their declaration.
CONTROLS = {
    "--rig sim": "“Simulated rig” in the list of rigs",
    "--rig": "the Rig file box of Fit settings",
    "--gas": "the Gas box of Fit settings",
    "--temperature": "the Temperature box of Fit settings",
    "--resume": "the Resume button",
    "rig.open()": "the Connect button",
    "`labapp analyze --calibration`": "the Calibration box of Fit settings",
    "`labapp background`": "the Background tab of the Live view",
    "`labapp calibrate SCAN --out FILE`": "the Calibrate view",
    "`labapp scan`": "the Calibrate view",
    "`labapp doctor --alert`": "Rig ▸ Settings",
    "`labapp doctor --loopback`": "the loopback check in the manual's page on hardware",
    "`labapp import`": "File ▸ Import recordings",
    "`labapp report`": "the Export button of Results",
}
# The first of a name is the one that messages mean: the coil's max_v, and not the gauge's.
KEYS = {keys[-1]: label.name for keys, label in reversed(LABELS.items()) if "_" in keys[-1]}
BY_FLAG = {option.flag: option for option in OPTIONS.values()}

ALONE = r"(?<![^\s(])({})(?=$|[\s,;:)<]|\.(?:\s|<|$))"  # and so not a part of a file's name
CONTROL = re.compile(ALONE.format("|".join(map(re.escape, CONTROLS))))
KEY = re.compile(ALONE.format("|".join(KEYS)))
SECTION = re.compile(ALONE.format(r"\[[a-z]+\]"))
# A flag's value is a number, a quoted text, a channel's name, or one of the option's choices.
CHOICES = "|".join(str(value) for option in OPTIONS.values() for value in option.choices)
VALUE = rf'HZ|\d(?:[\d.e+-]*\d)?|"[^"]*"|(?<=--channels )\S*\w|{CHOICES}'
FLAG = re.compile(ALONE.format(f"({'|'.join(BY_FLAG)})(?: ({VALUE}))?") + "( (?=--))?")


def for_window(message: str) -> str:
    """Return the message with each reference replaced by the name of the window's control."""
    message = CONTROL.sub(lambda found: CONTROLS[found[0]], message)
    message = FLAG.sub(_option_name, message)
    if ".toml" in message:  # it is about a file's text, where the keys have their own names
        return message
    message = KEY.sub(lambda key: f"“{KEYS[key[0]]}”", message)
    return SECTION.sub(_section_name, message)


def _option_name(found: re.Match[str]) -> str:
    """Return the name of the control that a flag stands for, with the value that it is to have."""
    _, flag, value, another_follows = found.groups()
    option = BY_FLAG[flag]
    if choice := option.choices.get(value or True):
        name = f"“{option.label}: {choice}”"
    elif value in (None, "HZ"):
        name = f"the {option.label} box"
    else:
        name = f"{value} in the {option.label} box"
    return f"{name} and " if another_follows else name


def _section_name(section: re.Match[str]) -> str:
    name = SECTIONS.get(section[0].strip("[]"))
    return f"“{name}”" if name else section[0]
