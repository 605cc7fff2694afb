"""Commands for the detector: `calibrate`, `scan` and `background`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import calibration
from calibration import Calibration, CalibrationError
from labapp.acquire.rig import make_rig
from labapp.acquire.setup import calibrate as scanning
from labapp.cli.common import Json, Plot, RigFile, print_json, print_table, tell
from labapp.cli.guided import guide_scan
from labapp.errors import LabError
from labapp.storage.campaign import unused_path
from labapp.storage.runfile import save_run
from labapp.storage.scan import read_scan

Out = Annotated[Path, typer.Option(metavar="FILE", help="The calibration file to write.")]


def calibrate(
    scan_file: Annotated[Path, typer.Argument(metavar="SCAN", help="Columns x_um, y_um, vx, vy.")],
    out: Out,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Fit the detector's quartic to a scan, and plot it beside the calibration file."""
    # Late, since matplotlib is slow to import.
    from labapp.report.figures import detector_figures, journal, style

    plot = plot or out.with_suffix(".png")
    if len({path.resolve() for path in (scan_file, out, plot)}) < 3:
        raise LabError("The scan, the calibration and the plot must be three different files.")
    style.figure_format(plot)
    positions_m, volts = read_scan(scan_file)
    try:
        result = calibration.fit(positions_m, volts)
    except CalibrationError as error:
        raise CalibrationError(f"{scan_file}: {error}") from None
    if earlier := scanning.save_calibration(result, out):
        tell(f"The earlier {out.name} is kept as {earlier.name}.")
    style.save(journal.draw(detector_figures.calibration_figure(result)), plot)
    if result.relative_residual.max() > scanning.USUAL_RESIDUAL:
        tell(f"Warning: the residual is over 3 % of the signal. Look for a stray point in {plot}.")
    if not (result.range_v.prod(axis=1) < 0).all():
        tell("Warning: the scan does not include 0 V on each channel, where the string rests.")
    _show_calibration(result, out, plot, as_json)


def scan(
    rig: RigFile,
    out: Out,
    span_um: Annotated[float, typer.Option(help="The grid's width.")] = scanning.SPAN_M * 1e6,
    steps: Annotated[int, typer.Option(help="Points along each side.")] = 7,
) -> None:
    """Step through a calibration scan at the bench, then fit and save it."""
    chosen, scan_file = make_rig(rig), out.with_suffix(".scan.csv")
    positions = scanning.grid(span_um * 1e-6, steps, scanning.axes_to_scan(chosen))
    with chosen.open(daq_only=True) as connected:
        guide_scan(connected, positions, scan_file)
    calibrate(scan_file, out)
    # Finished, so the next scan must not take these points for its own beginning.
    scan_file.replace(kept := unused_path(out.with_suffix(".csv")))
    print(f"The points are in {kept}. Name {out} under [calibration] in the rig file.")


def background(
    rig: RigFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save it as a run (.h5).")
    ] = None,
    seconds: Annotated[float, typer.Option(min=0.5)] = 10.0,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Record the string at rest: each axis's noise, and the steady lines."""
    if out and (out.exists() or out.suffix != ".h5"):
        raise LabError(f"{out} must be a new file that ends in .h5.")
    with make_rig(rig).open(daq_only=True) as connected:
        run = connected.recorder.record(None, seconds)
    if out:
        save_run(run, out)
    if plot:
        from labapp.report.figures import detector_figures, journal, style

        style.save(journal.draw(detector_figures.background_figure(run), run.info.simulated), plot)
    found = calibration.measure_background(run.volts(), run.info.rate_hz)
    noise_m = scanning.noise_m(run, found)
    if run.info.clipped_samples:
        tell("Warning: the detector clips, so these figures are wrong. Centre it.")
    if as_json:
        return print_json(asdict(found) | {"noise_m": noise_m})
    for k, name in enumerate(run.info.channels):
        in_um = f" = {noise_m[k] * 1e6:.2f} µm" if noise_m else ""
        print(
            f"{name}: mean {found.mean_v[k]:+.4f} V, noise {found.noise_v[k] * 1e3:.2f} mV{in_um} "
            "rms"
        )
    print(f"\n{len(found.lines)} steady lines")
    rows = ((f"{line.frequency_hz:.2f}", f"{line.amplitude_v * 1e3:.2f}") for line in found.lines)
    print_table(["frequency (Hz)", "amplitude (mV)"], rows, text=0)


def _show_calibration(result: Calibration, out: Path, plot: Path, as_json: bool) -> None:
    residual_v = np.sqrt(np.mean(result.residuals_v**2, axis=0))
    if as_json:
        return print_json(
            {
                "points": len(result.scan_volts),
                "residual_v": residual_v.tolist(),
                "relative_residual": result.relative_residual.tolist(),
                "range_m": result.range_m.tolist(),
                "range_v": result.range_v.tolist(),
                "coefficients": result.coefficients.tolist(),
            }
        )
    for k, name in enumerate("xy"[: result.axes]):
        (low, high), (low_v, high_v) = result.range_m[k] * 1e6, result.range_v[k]
        print(
            f"{name}: residual {residual_v[k] * 1e3:.3g} mV rms, {result.relative_residual[k]:.3%} "
            "of "
            f"the signal. Valid range {low:.6g} to {high:.6g} µm, {low_v:.2f} to {high_v:.2f} V."
        )
    print(f"{len(result.scan_volts)} points. Saved {out}, with its plot in {plot}.")
