"""The calibration file: dated, versioned JSON that also keeps the scan it came from."""

import json
import os
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from calibration.errors import CalibrationError
from calibration.fitting import check_invertible
from calibration.quartic import TERMS
from calibration.result import Calibration

FORMAT = "labapp calibration"
AXES = {1: 2, 2: 1}  # by the file's version: the second is for a rig with one detector
MAX_BYTES = 50_000_000


def _shapes(axes: int) -> dict[str, tuple[int, ...]]:
    return {
        "coefficients": (axes, TERMS),
        "covariance": (axes, TERMS, TERMS),
        "range_m": (axes, 2),
        "scan_positions_m": (-1, axes),
        "scan_volts": (-1, axes),
    }


def dumps(calibration: Calibration) -> str:
    """The text of the calibration's file."""
    version = next(version for version, axes in AXES.items() if axes == calibration.axes)
    document = {"format": FORMAT, "version": version, "created": calibration.created.isoformat()}
    document |= {name: getattr(calibration, name).tolist() for name in _shapes(calibration.axes)}
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def loads(text: str | bytes) -> Calibration:
    """A calibration from the text of its file."""
    try:
        document = json.loads(text)  # given bytes, json detects UTF-16 and byte-order marks
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise CalibrationError(
            "This is not a calibration file, or it is cut short. "
            "Make one with `labapp calibrate SCAN --out FILE`."
        )
    if document.get("version") not in list(AXES):
        raise CalibrationError(
            f"The calibration has format version {document.get('version')!r}, and this labapp "
            f"reads up to version {max(AXES)}. Update labapp."
        )
    shapes = _shapes(AXES[document["version"]])
    try:
        arrays = {k: np.array(document[k], dtype=float).reshape(s) for k, s in shapes.items()}
        created = datetime.fromisoformat(document["created"])
    except KeyError as error:
        raise CalibrationError(f"The calibration is damaged: {error} is missing.") from None
    except (TypeError, ValueError) as error:
        raise CalibrationError(f"The calibration is damaged: {error}.") from None
    if not (
        all(np.isfinite(array).all() for array in arrays.values())
        and (np.diff(arrays["range_m"]) > 0).all()
        and len(arrays["scan_volts"]) == len(arrays["scan_positions_m"]) > 0
    ):
        raise CalibrationError("The calibration is damaged: it holds impossible values.")
    check_invertible(arrays["coefficients"], arrays["range_m"])
    return Calibration(created=created.replace(tzinfo=created.tzinfo or UTC), **arrays)


def load(path: str | os.PathLike[str]) -> Calibration:
    """Read a calibration file."""
    try:
        with _at_home(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise CalibrationError(f"A calibration file is at most {MAX_BYTES // 10**6} MB.")
        return loads(content)
    except OSError as error:
        raise CalibrationError(f"Cannot read the calibration {path}: {error.strerror}.") from None
    except CalibrationError as error:
        raise CalibrationError(f"{path}: {error}") from None


def save(calibration: Calibration, path: str | os.PathLike[str]) -> None:
    """Write a calibration file. An earlier file of that name is replaced whole or not at all."""
    path = _at_home(path)
    part = Path(f"{path}.part")
    with part.open("w", encoding="utf-8") as file:
        file.write(dumps(calibration))
        file.flush()
        os.fsync(file.fileno())
    part.replace(path)


def _at_home(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111  # Path's own refuses ~old.json
