"""A campaign can be finished, grown and repaired."""

import shutil
from pathlib import Path

import pytest

from labapp import LabError, analyze, load_run, load_sequence, save_run

DATA = Path(__file__).parents[2] / "data"


def labels(names):
    return sorted(name[6:-3] for name in names)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.h5")}


def test_pressures_modes_and_repeats_are_added_and_dropped(night):
    night.run(pressures=["1 atm", "500 mbar"], modes=[1, 3])
    before = contents(night.folder)
    grown = {"pressures": ["700 mbar", "500 mbar"], "modes": [2, 3], "repeats": 2}
    added = night.run(**grown, resume=True).saved
    assert labels(path.name for path in added) == [
        *["500mbar_mode02_1", "500mbar_mode02_2", "500mbar_mode03_2"],
        *["700mbar_mode02_1", "700mbar_mode02_2", "700mbar_mode03_1", "700mbar_mode03_2"],
    ]
    assert before.items() < contents(night.folder).items()
    assert len({name[:5] for name in night.names}) == 11
    assert night.run(**grown, resume=True).saved == []
    assert night.run(pressures=["760 Torr", "500 mbar"], modes=[3, 1], resume=True).saved == []
    kept = [load_sequence(path).modes for path in sorted(night.folder.glob("sequences/*"))]
    assert kept == [[1, 3], [2, 3], [3, 1]]
    assert night.text("summary.txt").count("Taken:") == 4


def test_a_pressure_that_is_visited_twice(night):
    there_and_back = {"pressures": ["1 atm", "500 mbar", "1 atm"], "modes": 1}
    first, _, _ = night.run(**there_and_back).saved
    first.unlink()
    assert night.run(**there_and_back, resume=True).saved == [first]
    longer = ["900 mbar", *there_and_back["pressures"], "1 atm"]
    night.run(pressures=longer, modes=1, resume=True)
    assert [label[:4] for label in labels(night.names)] == ["1013"] * 3 + ["500m", "900m"]


def test_a_run_whose_samples_are_corrupt_is_retaken(night):
    _, path = night.run().saved
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(LabError, match="checksum"):
        load_run(path)
    outcome = night.run(resume=True)
    assert outcome.saved == [path] and load_run(path) and "damaged" in outcome.summary
    assert [kept.read_bytes() for kept in night.folder.glob("retakes/*")] == [content]


def test_a_run_that_an_earlier_release_took_in_a_vented_chamber_fills_no_place(night):
    (path,) = night.run(pressures="500 mbar", modes=1).saved
    vented = load_run(path).changed(pressure_before_pa=101325, pressure_after_pa=101325)
    path.unlink()
    save_run(vented, path)
    assert len(night.run(pressures="500 mbar", modes=1, resume=True).saved) == 1
    assert night.run(pressures="500 mbar", modes=1, resume=True).saved == [] and path.exists()


def test_another_wire_is_refused_and_another_calibration_warned_of(night):
    night.run(modes=1)
    for key, value in [("diameter_m", 0.0004), ("length_m", 1.1), ("tension_n", 200)]:
        night.set_up(string={key: value})
        with pytest.raises(LabError, match=f"another wire: {key}"):
            night.run(resume=True)
    night.set_up(string={"tension_n": 125})
    night.run(resume=True)
    assert not any("calibration" in warning for warning in night.said("warning"))
    night.set_up(sim={"seed": 1})
    assert night.run(modes="1-3", resume=True).saved
    assert any("another calibration" in warning for warning in night.said("warning"))


def test_the_command_refuses_a_folder_that_does_not_exist(labapp, write, tmp_path):
    command = ["run", write("s.toml", 'pressures = "1 atm"\nmodes = 1'), "--rig", "sim", "--resume"]
    labapp(*command, "--out", tmp_path / "nigth").refused("nigth does not exist")
    assert not (tmp_path / "nigth").exists()


def test_a_half_finished_campaign_of_the_first_release(labapp, quick_rig, tmp_path):
    folder = shutil.copytree(DATA / "campaign-v1", tmp_path / "c")
    before, sequence = contents(folder), (folder / "campaign.toml").read_bytes()
    command = ["run", folder / "campaign.toml", "--rig", quick_rig(), "--out", folder, "--resume"]
    assert "1 shots" in labapp(*command, "--dry-run").out
    assert labapp(*command, "--no-report").status == 0
    assert contents(folder).keys() - before.keys() == {"00004_8mbar_mode02_1.h5"}
    assert before.items() < contents(folder).items()
    assert (folder / "sequences" / "001.toml").read_bytes() == sequence
    assert len(analyze(folder).runs) == 4
