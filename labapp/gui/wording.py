"""The window's names for what a message refers to: an option, a command or a key of a file.

A message from the layers below means an option by its flag, as in "Fit one side, with --stop 2.5".
It is so worded that a noun can stand in the flag's place. Only such references are replaced, and
never the English around them. A user's own text is either in quotes, or is not passed through here.
"""

import re
from collections.abc import Iterable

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


def _any_of(words: Iterable[object]) -> str:
    return "|".join(re.escape(str(word)) for word in words)


CHOICES = _any_of(value for option in OPTIONS.values() for value in option.choices)
REFERENCE = re.compile(
    rf"""
    "[^"\n]*"  # Quoted text is the user's, and is passed over.
    | (?<![^\s(])  # A reference stands alone, and so is no part of a file's name.
      (?: (?P<control>{_any_of(CONTROLS)})
        | (?P<key>{_any_of(KEYS)})
        | \[(?P<section>[a-z]+)\]
        | (?P<flag>{_any_of(BY_FLAG)})
          (?:[ ](?P<value>HZ | \d(?:[\d.e+-]*\d)? | {CHOICES} | "[^"]*" | (?<=--channels[ ])\S*\w))?
      )
      (?=$ | [\s,;:)<] | \.(?:\s|<|$))
      (?(flag)(?P<more>[ ](?=--))?)  # Another flag may follow at once.
    """,
    re.VERBOSE,
)


def for_window(message: str) -> str:
    """Return the message with each reference replaced by the name of the window's control."""
    is_about_a_file = ".toml" in message  # In a file's text, the keys have their own names.

    def name(found: re.Match[str]) -> str:
        words = plain_name(found)
        begins_a_sentence = message.endswith(". ", 0, found.start())
        return words[0].upper() + words[1:] if begins_a_sentence and words != found[0] else words

    def plain_name(found: re.Match[str]) -> str:
        if found["control"]:
            return CONTROLS[found["control"]]
        if found["flag"]:
            return _option_name(found["flag"], found["value"]) + " and " * bool(found["more"])
        if found["key"] and not is_about_a_file:
            return f"“{KEYS[found['key']]}”"
        if found["section"] in SECTIONS and not is_about_a_file:
            return f"“{SECTIONS[found['section']]}”"
        return found[0]

    return REFERENCE.sub(name, message)


def _option_name(flag: str, value: str | None) -> str:
    """Return the name of the control that a flag stands for, with the value that it is to have."""
    option = BY_FLAG[flag]
    if choice := option.choices.get(value or True):  # A switch has no value.
        return f"“{option.label}: {choice}”"
    if value in (None, "HZ"):
        return f"the {option.label} box"
    return f"{value} in the {option.label} box"
