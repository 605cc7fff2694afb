"""A fit as one line of JSON, and the key of everything but the run that it depends on."""

import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from analysis import BackbonePoint, MissingMode, Mode, ModeFit, OtherPeak, Polarisation, Stretch
from labapp.pipeline.options import FitOptions
from labapp.pipeline.refits import KEPT, chosen
from labapp.pipeline.run_fit import RunFit
from labapp.storage.run import RunInfo
from labapp.version import __version__

SOURCES = ("analysis/modes", "analysis/expfit", "calibration", "labapp/pipeline")


@functools.cache
def algorithm_version() -> str:
    """A digest of the code that fits, so that nobody has to remember to raise a number."""
    digest = hashlib.sha256(__version__.encode())
    for folder in SOURCES:
        for path in sorted((Path(__file__).parents[2] / folder).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def settings_key(options: FitOptions) -> str:
    settings = {name: KEPT[name].kind.store(value) for name, value in chosen(options).items()}
    text = json.dumps(settings, default=list)
    return f"{algorithm_version()}-{hashlib.sha256(text.encode()).hexdigest()[:12]}"


def to_text(result: RunFit) -> str:
    """Without the modes' traces, which are large and are soon made again."""

    def plain(value: Any) -> Any:
        if isinstance(value, RunInfo):
            return value.model_dump(mode="json")
        return {name: item for name, item in vars(value).items() if name != "trace"}

    return json.dumps(result, default=plain, separators=(",", ":"))


def from_text(text: str) -> RunFit:
    return _run_fit(json.loads(text))


def _run_fit(result: dict[str, Any]) -> RunFit:
    fit = result["fit"]
    for mode in fit["modes"]:
        mode["polarisations"] = tuple(Polarisation(**one) for one in mode["polarisations"])
        mode["backbone"] = tuple(BackbonePoint(**point) for point in mode["backbone"])
        mode["flags"] = tuple(mode["flags"])
    fit["modes"] = tuple(Mode(**mode) for mode in fit["modes"])
    fit["missing"] = tuple(MissingMode(**missing) for missing in fit["missing"])
    fit["other_peaks"] = tuple(OtherPeak(**peak) for peak in fit["other_peaks"])
    fit["left_out"] = tuple(Stretch(**stretch) for stretch in fit["left_out"])
    result["fit"], result["info"] = ModeFit(**fit), RunInfo.model_validate(result["info"])
    result["channels"] = tuple(result["channels"])
    result["remarks"] = tuple(result["remarks"])
    result["ring_downs"] = tuple(map(_run_fit, result["ring_downs"]))
    return RunFit(**result)
