"""Ring one mode down at two pressures, fit it and save it. For a real rig, name its rig file."""

import labapp

with labapp.open_rig("sim") as rig:
    for pressure in ("1 atm", "8 mbar"):
        rig.set_pressure(pressure)
        run = rig.ring_down(mode=2, note="a first look")
        labapp.save_run(run, f"first-look/{pressure}.h5")

        mode = labapp.fit_run(run).fit.mode(2)
        print(f"{pressure}: decay rate {mode.decay_rate:.5f} ± {mode.decay_rate_sd:.5f} /s")
