"""Campaigns of fits with no records behind them, for testing what is said of them."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from analysis import Mode, ModeFit
from labapp import CampaignFit, RunFit, RunInfo


def campaign_of(data, folder=Path("made"), **info):
    """A run for each of these observations."""
    runs = {}
    for k, n in enumerate(data.mode.astype(int).tolist()):
        mode = Mode(
            mode=n,
            frequency_hz=float(data.frequency_hz[k]),
            frequency_sd_hz=float(data.frequency_sd_hz[k]),
            decay_rate=float(data.decay_rate[k]),
            decay_rate_sd=float(data.decay_rate_sd[k]),
            amplitude=8e-6,
            efficiency=1.0,
        )
        details = {
            "time_utc": datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=data.time_s[k]),
            "rate_hz": 1e5,
            "driven_mode": n,
            "pressure_before_pa": data.pressure_pa[k],
            "gas": data.gas,
        }
        runs[f"{k:03d}.h5"] = RunFit(
            info=RunInfo(**details | info),
            fit=ModeFit(
                rate_hz=1e5, fundamental_hz=None, inharmonicity=None, modes=(mode,), missing=()
            ),
            start_s=0.0,
            stop_s=10.0,
            unit="m",
            clipped_samples=0,
            outside_samples=0,
        )
    return CampaignFit(folder, runs, {})
