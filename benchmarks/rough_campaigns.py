"""Whole campaigns of 24 modes at 6 pressures on the rough simulated bench, which obeys the rarefied
law: is an alarm raised, and do the planted losses come back? Each takes about three minutes.

python benchmarks/rough_campaigns.py [SEEDS]
"""

import sys
import tempfile

import common  # noqa: F401
import numpy as np

import labapp
from labapp.demo import ROUGH
from labapp.settings.rig import RigSettings

SEQUENCE = labapp.make_sequence(
    pressures=["1 atm", "400 mbar", "150 mbar", "60 mbar", "20 mbar", "8 mbar"],
    modes=list(range(1, 25)),
    record_s=10,
)


def models_for(seed):
    table = {"daq": {"driver": "sim"}, "string": {"tension_n": 131}, "gas": {"name": "air"}}
    settings = RigSettings.model_validate(table | {"sim": ROUGH.model_copy(update={"seed": seed})})
    with tempfile.TemporaryDirectory() as folder, labapp.Rig(settings) as rig:
        labapp.run_sequence(SEQUENCE, rig, folder, on_event=lambda event: None)
        return labapp.fit_models(labapp.analyze(folder))


def cells(models):
    """The distances from the truth are in statistical errors."""
    fit, test = models.fit, models.fit.gas_test.used
    planted = {"support loss": ROUGH.support_loss, "friction": ROUGH.friction_loss}
    smooth = [fit.best_damping.parameter(name) for name in planted]
    hertz = fit.predict(0, list(test.vacuum_loss)).vacuum_hz
    true = ROUGH.support_loss + ROUGH.friction_loss * np.pi * hertz
    values, sd = np.array([(one.value, one.sd) for one in test.vacuum_loss.values()]).T
    return [
        str(len(models.caveats)),
        f"{test.gas_scale.value:.3f} ± {test.gas_scale.sd:.3f}",
        *(f"{(one.value - planted[one.name]) / one.sd:+.1f}" for one in smooth),
        f"{np.abs((values - true) / sd).max():.1f}",
    ]


if __name__ == "__main__":
    print("| seed | alarms | gas scale | support loss | friction | worst vacuum loss |")
    print("|---" * 6 + "|")
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 5):
        print(f"| {seed} | {' | '.join(cells(models_for(seed)))} |", flush=True)
