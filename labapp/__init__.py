"""Ring-down measurements of a vibrating string. The names in `__all__` are the API for scripts."""

from labapp import shadowing  # noqa: F401  # first, before anything imports the wrong file

# isort: split
from labapp.acquire.control import Control
from labapp.acquire.events import Event
from labapp.acquire.rig import Rig, open_rig
from labapp.acquire.sequence.engine import Outcome, run_sequence
from labapp.errors import Aborted, LabError, ModeNotExcited, StringBroken
from labapp.pipeline.campaign import CampaignFit, analyze
from labapp.pipeline.fitting import fit_run
from labapp.pipeline.importing import Imported, import_files
from labapp.pipeline.options import FitOptions
from labapp.pipeline.physics import CampaignModels, fit_models
from labapp.pipeline.profile import CampaignProfile, damping_profile
from labapp.pipeline.run_fit import RunFit
from labapp.pipeline.single import fit_file
from labapp.settings.sequence import Sequence, load_sequence, make_sequence
from labapp.storage.run import Run, RunInfo
from labapp.storage.runfile import load_run, save_run
from labapp.version import __version__

__all__ = [
    "Aborted",
    "CampaignFit",
    "CampaignModels",
    "CampaignProfile",
    "Control",
    "Event",
    "FitOptions",
    "Imported",
    "LabError",
    "ModeNotExcited",
    "Outcome",
    "Rig",
    "Run",
    "RunFit",
    "RunInfo",
    "Sequence",
    "StringBroken",
    "__version__",
    "analyze",
    "damping_profile",
    "fit_file",
    "fit_models",
    "fit_run",
    "import_files",
    "load_run",
    "load_sequence",
    "make_sequence",
    "open_rig",
    "run_sequence",
    "save_run",
]
