"""Messages were written for the command line. The window puts them in terms of its own controls."""

import re

from labapp.settings.labels import LABELS, SECTIONS

SETTINGS = "Fit settings, under Results"
PHRASES = {
    "or use the simulated rig with --rig sim": "or choose the simulated rig",
    "Run `labapp doctor --loopback`": "See The first day, in the manual's page on hardware",
    "Try `labapp doctor --alert`": "Check its URL in Rig ▸ Settings",
    " --alert sends a trial.": "",
    "`labapp calibrate SCAN --out FILE`": "The Calibrate view",
    "Take one with `labapp scan`, and name it under [calibration] in the rig file": (
        "Take one in the Calibrate view"
    ),
    "`labapp background`": "The Background tab of the Live view",
    "`labapp import`": "File ▸ Import recordings",
    "`labapp report` can": "Export, under Results, can",
    "Add --resume": "Press Resume",
    "with `analyze --calibration`": f"in {SETTINGS}",
    "`analyze --calibration`": f"{SETTINGS},",
    "--calibration gives one": f"{SETTINGS}, can give one",
    "--temperature gives another": f"{SETTINGS}, can give another",
    "with --gas": f"in {SETTINGS}",
    "a rig file, with --rig": f"a rig file, and choose it in {SETTINGS}",
    "rig.open() connects it again": "Connect it again",
    "Use it inside its `with` block, or call rig.open()": "Connect it again",
    "Leave out --rate": "Empty the Rate box",
    "Give it with --rate HZ": "Type it in the Rate box",
    "overruled by --rate": "overruled by the Rate box",
    "Give --stop to": "Fill in the To box to",
    "with --series none": "as “another resonator”",
    "with --envelope": "as “an envelope”",
    "give --scale db": "fit it as “an envelope, in dB”",
    "give --scale xy": "fit it as “an envelope, X and Y”",
    "with --fundamental": "in the Mode 1 box",
    "with --channels": "in the Channels box",
}
PATTERNS = {
    r"\b([Gg])ive --rate (\d[\d.e+-]*)": r"\1ive the Rate box \2",
    r"\bgive --rate(?: HZ)?": "fill in the Rate box",
    r"\bGive --rate HZ": "Fill in the Rate box",
    r"(?<=\d) (?=--(?:stop|rate) \d)": " and ",
    r"--start (\S*\d)": r"\1 in the From box",
    r"--stop (\S*\d)": r"\1 in the To box",
    r"--rate (\S*\d)": r"\1 in the Rate box",
    r'--channels ("[^"]*"|\S*\w)': r"\1 in the Channels box",
}
# The first of a name is the one that messages mean: the coil's max_v, and not the gauge's.
KEYS = {keys[-1]: label.name for keys, label in reversed(LABELS.items()) if "_" in keys[-1]}
ALONE = r"(?<![^\s(])({})(?=$|[\s,;:)]|\.(?:\s|$))"  # and so not a part of a file's name
KEY = re.compile(ALONE.format("|".join(KEYS)))
SECTION = re.compile(ALONE.format(r"\[[a-z]+\]"))


def for_window(message: str) -> str:
    for phrase, own in PHRASES.items():
        message = message.replace(phrase, own)
    for pattern, own in PATTERNS.items():
        message = re.sub(pattern, own, message)
    if ".toml" in message:  # it is about a file's text, where the keys have their own names
        return message
    message = KEY.sub(lambda key: f"“{KEYS[key[0]]}”", message)
    return SECTION.sub(_section_name, message)


def _section_name(section: re.Match[str]) -> str:
    name = SECTIONS.get(section[0].strip("[]"))
    return f"“{name}”" if name else section[0]
