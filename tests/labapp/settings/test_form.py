"""The rig and sequence files in a form's words and units."""

import pytest

from labapp.errors import LabError
from labapp.settings.draft import Draft
from labapp.settings.form import Form
from labapp.settings.labels import RIG, SEQUENCE
from labapp.settings.rig import RigSettings, load_rig
from labapp.settings.sequence import Sequence
from labapp.settings.writing import rig_template, sequence_template


def rig_form():
    return Form(Draft(RigSettings, rig_template()))


def sequence_form():
    return Form(Draft(Sequence, sequence_template()))


@pytest.mark.parametrize(("make", "labels"), [(rig_form, RIG), (sequence_form, SEQUENCE)])
def test_every_key_has_a_label_and_its_default_can_be_typed(make, labels):
    form = make()
    before = form.settings()
    assert form.draft.fields().keys() == labels.keys()
    for keys in labels:
        if len(keys) < 3 and not keys[-1].endswith("position"):  # 1/17 is shown rounded
            form.set(keys, form.get(keys) or form.default(keys))
    assert form.settings().model_dump() == before.model_dump()


def test_units_are_turned_exactly():
    form = rig_form()
    typed = {"youngs_modulus_pa": "195.5", "diameter_m": "254", "length_m": "1.1e3"}
    for key, text in typed.items():
        form.set(("string", key), text)
    form.set(("coil", "max_duty"), "35")
    string = form.settings().string
    assert (string.youngs_modulus_pa, string.diameter_m, string.length_m) == (195.5e9, 254e-6, 1.1)
    assert form.settings().coil.max_duty == 0.35 and form.get(("string", "diameter_m")) == "254"


def test_a_range_of_pressures_is_typed_in_words():
    form = sequence_form()
    form.set(("pressures",), "1000 mbar to 10 mbar in 3 steps")
    assert form.settings().pressures == [1e5, 1e4, 1e3]
    assert form.get(("pressures",)) == "1000 mbar to 10 mbar in 3 steps"


@pytest.mark.parametrize(
    ("make", "keys", "typed", "message"),
    [
        (rig_form, ("string", "diameter_m"), "0.381", "String: Diameter must be at least 1 µm."),
        (
            rig_form,
            ("coil", "max_v"),
            "2,5",
            "Coil: Highest voltage must be a number like 2.5, in V.",
        ),
        (rig_form, ("gauge", "driver"), "mks-900", "also needs “Port”"),
        (rig_form, ("daq", "tension", "channel"), "ai2", "Force transducer's scale is needed."),
        (sequence_form, ("precision",), "100", "Precision must be below 100 %."),
        (sequence_form, ("repeats",), "1.5", "Repeats must be a whole number."),
        (sequence_form, ("record_s",), "0.1", "Record for must be at least 0.2 s."),
        (sequence_form, ("steady", "hold_s"), "5000", "“Give up after” must be longer than"),
    ],
)
def test_a_mistake_is_told_in_the_forms_words(make, keys, typed, message):
    form = make()
    form.set(keys, typed)
    with pytest.raises(LabError) as error:
        form.settings()
    assert message in str(error.value) and "_" not in str(error.value)
    form.set(keys, "")
    form.settings()


def test_saving_keeps_what_changed_in_the_file_meanwhile(write):
    path = write("rig.toml", '# ours\n[daq]\ndriver = "sim"\n')
    form = Form(Draft.load(RigSettings, path))
    form.set(("coil", "max_v"), "3")
    path.write_text(path.read_text() + '[calibration]\nfile = "new.json"\n')
    form.save(path)
    rig = load_rig(path)
    assert rig.coil.max_v == 3 and rig.calibration.file.endswith("new.json")
    assert "# ours" in path.read_text()
