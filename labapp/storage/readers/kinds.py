"""A file's type, by its first bytes or its suffix; and what to convert the unreadable ones to."""

import re
from pathlib import Path

from labapp.errors import LabError

SIGNATURES = {
    rb"RIFF|RF64": ".wav",
    rb"fLaC": ".flac",
    rb"FORM....AIF[FC]": ".aiff",
    rb"OggS": ".ogg",
    rb"\x93NUMPY": ".npy",
    rb"MATLAB \d": ".mat",
    rb"\x89HDF": ".h5",
    rb"TDSm": ".tdms",
    rb"LabVIEW Measurement": ".lvm",
}
CONVERSIONS = {
    "Convert it to WAV, with Audacity or ffmpeg": ".m4a .aac .wma .amr .3gp .mp4 .mov .webm .caf",
    "Save it as .xlsx or CSV": ".xls .xlsb .ods .numbers",
    "Export it as CSV from the instrument or its program": ".wfm .isf .trc .psdata .wdf .bin .dxd",
    "Save its arrays with numpy.savez": ".pkl .pickle .parquet .feather",
    "Unpack it first": ".zip .gz .7z .rar .tar",
}
CURES = {suffix: cure for cure, suffixes in CONVERSIONS.items() for suffix in suffixes.split()}


def suffix_by_content(path: Path) -> str:
    """The suffix that the file ought to have."""
    with path.open("rb") as file:
        start = file.read(32)
    marked = (suffix for mark, suffix in SIGNATURES.items() if re.match(mark, start, re.DOTALL))
    return next(marked, path.suffix.lower())


def check_not_foreign(path: Path) -> None:
    if cure := CURES.get(path.suffix.lower()):
        raise LabError(f"{path} is of a type that labapp does not read. {cure}.")
