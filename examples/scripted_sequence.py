"""Build a sequence in Python, follow it as it runs, and compare the results with Lin's model."""

import labapp
from analysis.physics import Gas, Wire, eigenvalues


def show(event):
    if event.kind in ("saved", "prompt", "warning"):
        print(f"{event.done}/{event.total} {event.message}")


sequence = labapp.make_sequence(pressures=["300 mbar", "30 mbar"], modes=[1, 4], record_s=5)
labapp.run_sequence(sequence, "sim", "two-modes", resume=True, on_event=show)

for name, result in labapp.analyze("two-modes").runs.items():
    mode = result.fit.mode(result.info.driven_mode)
    air = -eigenvalues(Wire(), Gas(result.info.pressure_pa), [mode.mode], damping="rarefied")[
        0
    ].real
    print(f"{name}: decay rate {mode.decay_rate:.4f} /s, of which air explains {air:.4f}")
