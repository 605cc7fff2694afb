"""Lab folders often hold their own analysis.py or calibration.py. Say so when one hides ours."""

from importlib.util import find_spec
from pathlib import Path

OUR_FILES = {"analysis": "modes/stages.py", "calibration": "quartic.py", "drivers": "sim/world.py"}

for _package, _file in OUR_FILES.items():
    _spec = find_spec(_package)
    _folders = _spec and _spec.submodule_search_locations
    if _spec and not any(Path(folder, _file).exists() for folder in _folders or []):
        raise ImportError(
            f"{_spec.origin} hides labapp's own `{_package}` package. "
            "Rename it, or start Python in another folder."
        )
