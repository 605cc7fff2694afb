"""A sequence with a list of amplitudes."""

import numpy as np
import pytest
from pytest import approx

from labapp import LabError, Sequence, analyze, load_run, load_sequence, make_sequence, save_run
from labapp.settings.draft import Draft
from labapp.settings.form import Form


def labels(paths):
    return [path.stem.split("_", 2)[2] for path in paths]


def test_a_number_stays_a_number_and_a_bad_list_is_refused():
    assert make_sequence(modes=1, amplitude_um=4).amplitude_um == 4.0
    assert Sequence(modes=1, amplitude_um=np.array([8, 4])).amplitude_um == [8.0, 4.0]
    for value, words in [
        ([], "empty"),
        ([4, 4.0], "twice"),
        ([4, 0], "greater than 0"),
        ([4, float("inf")], "finite"),
        ([4, "8 µm"], "plain number"),
        (-1, "greater than 0"),
    ]:
        with pytest.raises(LabError, match=f"amplitude_um: .*{words}"):
            make_sequence(modes=1, amplitude_um=value)
    with pytest.raises(LabError, match="limit"):
        make_sequence(modes=1, repeats=60_000, amplitude_um=[4, 8])


def test_the_form_takes_a_list_and_never_mistakes_a_decimal_comma_for_one():
    form, key = Form(Draft(Sequence, "modes = 1")), ("amplitude_um",)
    form.set(key, "2, 4.5")
    assert (form.settings().amplitude_um, form.get(key)) == ([2, 4.5], "2, 4.5")
    form.set(key, "2,5")
    with pytest.raises(LabError, match="Amplitude must be a number"):
        form.settings()


def test_each_amplitude_is_reached_even_after_a_larger_one(night):
    """At 8 mbar the string rings for 13 s, far longer than these records."""
    with night.set_up():
        keys = {"pressures": "8 mbar", "modes": 2, "record_s": 5}
        first = night.run(**keys, amplitude_um=[16, 4]).saved
        added = night.run(**keys, amplitude_um=[16, 4, 1.5], resume=True).saved
    assert labels(first + added) == ["mode02_4um_1", "mode02_16um_1", "mode02_1.5um_1"]
    runs = analyze(night.folder).runs.values()
    assert [run.info.amplitude_set_m for run in runs] == approx([4e-6, 16e-6, 1.5e-6])
    assert [run.own_modes[0].amplitude for run in runs] == approx([4e-6, 16e-6, 1.5e-6], rel=0.3)
    assert load_sequence(night.folder / "campaign.toml").amplitude_um == [16, 4, 1.5]


def test_a_campaign_goes_from_one_amplitude_to_a_list_and_back(night):
    _, old = night.run().saved
    from_an_earlier_release = load_run(old).changed(amplitude_set_m=None)
    old.unlink()
    save_run(from_an_earlier_release, old)
    assert night.run(resume=True).saved == []
    added = night.run(amplitude_um=[4, 8], resume=True).saved
    assert labels(added) == ["mode01_4um_1", "mode02_4um_1", "mode02_8um_1"]
    old.unlink()
    assert night.run(resume=True).saved == []


def test_each_amplitude_is_measured_to_the_precision(night):
    outcome = night.run(modes=1, amplitude_um=[4, 8], repeats=5, precision=0.2)
    assert labels(outcome.saved) == [f"mode01_{um}um_{k}" for um in (4, 8) for k in (1, 2)]


def test_the_dry_run_counts_every_amplitude(labapp, write, tmp_path):
    plan = write(
        "s.toml", 'pressures = "1 atm"\nmodes = [1, 2]\nrepeats = 2\namplitude_um = [4, 8]'
    )
    out = labapp("run", plan, "--rig", "sim", "--out", tmp_path / "c", "--dry-run").out
    assert "00007_1013mbar_mode02_8um_1.h5" in out and "\n8 shots" in out
