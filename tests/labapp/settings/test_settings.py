import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from pytest import approx

from labapp import LabError, load_sequence, make_sequence
from labapp.settings.base import parse
from labapp.settings.draft import Draft
from labapp.settings.rig import RigSettings, load_rig
from labapp.settings.sequence import Sequence
from labapp.settings.writing import to_toml

SMALLEST = 'pressures = ["1 atm", "100 mbar", "8 mbar"]\nmodes = [1, 2, 3]\n'
DATA = Path(__file__).parents[2] / "data"


def test_init_writes_files_whose_every_line_is_valid(labapp, tmp_path, monkeypatch):
    bare = SimpleNamespace(device="/dev/ttyS0", description="n/a")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [bare])
    assert labapp("init", tmp_path / "lab").status == 0
    in_air = RigSettings.model_validate({"gas": {"name": "air"}})
    assert load_rig(tmp_path / "lab" / "rig.toml").model_dump() == in_air.model_dump()
    for model, name in ((RigSettings, "rig.toml"), (Sequence, "sequence.toml")):
        text = (tmp_path / "lab" / name).read_text(encoding="utf-8")
        text = re.sub(r"(?m)^# (?!volts_per_m)(\w+ = )", r"\1", text)
        parse(model, text, name)
        for key in ("volts_per_m", "volts_per_m_s"):  # each alone, and for a linear sensor
            parse(
                model,
                text.replace(f"# {key} =", f"{key} =").replace('= "quartic"', '= "linear"'),
                name,
            )
    labapp("init", tmp_path / "lab").refused("already exists")


def test_format_version_1_opens():
    rig = load_rig(DATA / "rig-v1.toml")
    assert (rig.daq.tension.per_volt, rig.gauge.d, rig.coil.max_duty) == (20, 1.286, 0.5)
    assert load_sequence(DATA / "sequence-v1.toml").steady.hold_s == 10


def test_the_gas_the_uncertainty_and_the_dampers_of_version_1_open():
    rig = load_rig(DATA / "rig-v1-gas.toml")
    assert (rig.gas.name, rig.gas.temperature_k, rig.uncertainty.gauge) == ("helium", 300, 0.0025)
    assert (rig.sim.lowest_pa, [one.position for one in rig.sim.dampers]) == (0.5, [0.3, 0.6])
    assert parse(RigSettings, to_toml(rig), "") == rig
    assert load_rig(DATA / "rig-v1.toml").gas.name is None


def test_dampers_survive_the_form():
    draft = Draft.load(RigSettings, DATA / "rig-v1-gas.toml")
    before = draft.settings()
    draft.set(("sim", "dampers"), draft.get(("sim", "dampers")))
    assert draft.settings() == before


def test_a_logarithmic_range_and_a_list_of_modes():
    plan = make_sequence(pressures={"from": "1 bar", "to": "1 kPa", "steps": 3}, modes="1-3,7")
    assert (plan.pressures, plan.modes) == (approx([1e5, 1e4, 1e3]), [1, 2, 3, 7])


def test_any_note_survives_being_written():
    plan = make_sequence(pressures="3 Torr", modes=range(1, 4), note='"a"\n[steady]\\ # µ\0')
    again = parse(Sequence, to_toml(plan), "")
    assert (again.note, again.pressures) == (plan.note, approx(plan.pressures))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_by_notepad(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(SMALLEST + 'note = "8 µm"', encoding, newline="\r\n")
    assert load_sequence(tmp_path / "s.toml").note == "8 µm"


@pytest.mark.parametrize(
    ("model", "text", "words"),
    [
        (Sequence, SMALLEST + "repeat = 2", ["line 3", '"repeats"']),
        (Sequence, SMALLEST.replace("modes", "mode"), ["line 2", '"modes"']),
        (Sequence, SMALLEST + "record = 2", ['"record_s"']),
        (Sequence, SMALLEST + 'record_s = "10 s"', ["line 3", "plain number"]),
        (Sequence, SMALLEST + "record_s = -1", ["line 3", "record_s", "-1"]),
        (Sequence, SMALLEST + "record_s = nan", ["line 3", "finite"]),
        (Sequence, SMALLEST + "repeats = true", ["line 3", "integer"]),
        (Sequence, SMALLEST + "repeats = 99999999", ["limit"]),
        (Sequence, SMALLEST + "record_s = 1,5", ["line 3", "decimal point"]),
        (Sequence, SMALLEST + 'stepping = "leek"', ['"leak"']),
        (Sequence, SMALLEST + 'stepping = "leak"', ["needs two"]),
        (Sequence, SMALLEST + "hold_s = 3", ["[steady]"]),
        (Sequence, SMALLEST + "[steady]\n\nhold = 3", ["line 5", '"hold_s"']),
        (Sequence, SMALLEST + "[steady]\nrepeats = 3", ["above the first"]),
        (Sequence, SMALLEST.replace('"8 mbar"', "8"), ["line 1", "no unit"]),
        (Sequence, SMALLEST.replace("8 mbar", "8 mbra"), ["line 1", '"mbar"']),
        (Sequence, SMALLEST.replace("8 mbar", "8 bar"), ["impossible"]),
        (Sequence, SMALLEST.replace('"8 mbar"', "“8 mbar”"), ["straight quotes"]),
        (Sequence, SMALLEST.replace("1, 2", "0, 2"), ["line 2", "modes"]),
        (Sequence, 'pressures = "1 atm"', ["modes", "needed"]),
        (RigSettings, "[guage]\n", ["line 1", '"gauge"']),
        (RigSettings, '[gauge]\ndriver = "pfeifer-tpg"', ["line 2", '"pfeiffer-tpg"']),
        (RigSettings, '[gauge]\ndriver = "mks-900"', ["needs resource"]),
        (RigSettings, "[string]\nlength = 1.1", ['"length_m"']),
        (RigSettings, "[string]\ndiameter_m = 0.381", ["line 2", "0.01"]),
        (RigSettings, "[coil]\nmax_v = 24", ["line 2", "10"]),
        (RigSettings, '[daq]\ny_channel = "ai0"', ["twice"]),
        (RigSettings, '[daq]\ndevice = "Dev1/ao1, Dev2"', ["not a name"]),
        (RigSettings, '[controller]\naddress = "A\\rAS999"', ["not a name"]),
        (RigSettings, '[calibration]\nfile = "C:\\Users\\a.json"', ["forward slashes"]),
        (RigSettings, '[calibration]\nfile = "C:\\temp\\new.json"', ["line 2", "'single quotes'"]),
        (Sequence, SMALLEST + 'record_s = "Automatic"', ["line 3", '"auto"']),
        (Sequence, SMALLEST + "precision = 1", ["line 3", "less than 1"]),
        (RigSettings, '[gas]\nname = "neon"', ["line 2", "helium"]),
        (RigSettings, "[gas]\ntemperature_k = 20", ["line 2", "kelvins"]),
        (RigSettings, "[uncertainty]\ngauge = 1", ["line 2", "0.5"]),
        (RigSettings, "[uncertainty]\ndiameter_m = 2", ["line 2", "0.001"]),
        (RigSettings, "[[sim.dampers]]\nposition = 0.3\nwidht = 0.1", ["line 3", '"width"']),
        (RigSettings, "daq = 3", ["[daq]"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_a_mistake_is_reported_with_its_place_and_its_cure(model, text, words):
    with pytest.raises(LabError) as caught:
        parse(model, text, "the.toml")
    assert all(word in str(caught.value) for word in ["the.toml", *words]), caught.value
