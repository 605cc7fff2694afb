"""A copy of a run counts once, and an exclusion belongs to a run and not to its name."""

import csv
import os
import shutil
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from labapp import FitOptions, analyze, load_run, save_run
from labapp.pipeline.campaign import with_run
from labapp.pipeline.points import points_of
from labapp.pipeline.refits import forget_refit, keep_refit, load_refit
from labapp.report.tables.csv_files import write_csv
from labapp.storage.exclusions import load_exclusions, read_exclusions, set_excluded

DATA = Path(__file__).parents[2] / "data"
NAMES = FIRST, SECOND, THIRD = sorted(path.name for path in (DATA / "campaign-v1").glob("*.h5"))
CONFLICTED = FIRST.replace(".h5", " (Jo's conflicted copy).h5")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA / "campaign-v1", tmp_path / "c")


def save_changed(folder, name, **fields):
    return save_run(load_run(folder / FIRST).changed(**fields), folder / name)


def retake(folder):
    """Put a run that is measured now in the place of the first."""
    later = load_run(folder / FIRST).changed(time_utc=datetime.now(UTC))
    (folder / FIRST).unlink()
    return save_run(later, folder / FIRST)


def type_list(folder, text, hours_ago=0):
    """Write the list by hand, when the runs had been there for an hour."""
    typed_s = time.time() - 3600 * hours_ago
    (folder / "excluded.txt").write_text(text)
    os.utime(folder / "excluded.txt", (typed_s, typed_s))
    for path in folder.glob("*.h5"):
        os.utime(path, (typed_s - 3600, typed_s - 3600))


def keep(path, **options):
    keep_refit(path, load_run(path).info, FitOptions(**options))


def test_copies_count_once_under_the_original_name(folder, labapp, tmp_path):
    alone = analyze(folder)
    shutil.copy(folder / FIRST, folder / CONFLICTED)
    save_changed(folder, "0.h5", software="labapp 99")
    campaign = analyze(folder)
    assert campaign.runs == alone.runs and len(points_of(campaign)) == 3
    assert campaign.copies == {"0.h5": FIRST, CONFLICTED: FIRST}
    with write_csv(campaign, tmp_path / "e.csv").open(encoding="utf-8-sig") as file:
        assert {row["file"] for row in csv.DictReader(file)} == set(NAMES)
    reply = labapp("analyze", folder, "--json")
    assert [run["file"] for run in reply.json["runs"]] == NAMES
    assert CONFLICTED in reply.err and "0.h5" in reply.err
    assert len(list(folder.glob("*.h5"))) == 5


def test_runs_with_one_seed_or_one_clock_are_no_copies(folder):
    run = load_run(folder / FIRST)
    save_changed(folder, "seed.h5", time_utc=run.info.time_utc + timedelta(microseconds=1))
    save_run(replace(run, samples=np.roll(run.samples, 1, axis=0)), folder / "clock.h5")
    set_excluded(folder, [FIRST], True)
    campaign = analyze(folder)
    assert len(campaign.runs) == 5 and not campaign.warnings
    assert list(campaign.excluded) == [FIRST]


def test_a_copy_that_states_another_pressure_is_told(folder):
    save_changed(folder, "mended.h5", pressure_before_pa=800, pressure_after_pa=800)
    campaign = analyze(folder)
    assert list(campaign.runs) == NAMES
    assert "mended.h5" in campaign.warnings[1] and "pressure (8 mbar, not" in campaign.warnings[1]


def test_a_sound_copy_stands_in_for_damaged_samples(folder):
    shutil.copy(folder / FIRST, folder / CONFLICTED)
    content = bytearray((folder / FIRST).read_bytes())
    content[content.index(load_run(folder / FIRST).samples.tobytes())] ^= 1
    (folder / FIRST).write_bytes(content)
    campaign = analyze(folder)
    assert list(campaign.failed) == [FIRST] and CONFLICTED in campaign.runs


def test_a_run_that_arrives_is_counted_once_in_either_order(folder):
    (folder / FIRST).rename(folder / CONFLICTED)
    campaign = analyze(folder)
    for name in (FIRST, "0.h5"):
        campaign, result = with_run(campaign, shutil.copy(folder / CONFLICTED, folder / name))
        assert list(campaign.runs) == NAMES and result.fit.modes
    campaign, _ = with_run(campaign, retake(folder))
    assert len(campaign.runs) == 4 and campaign.copies == {CONFLICTED: "0.h5"}


def test_a_refit_beside_either_name_holds_for_the_run(folder):
    copy = shutil.copy(folder / FIRST, folder / CONFLICTED)
    keep(copy, start_s=0.5)
    campaign = analyze(folder)
    assert campaign.runs[FIRST].start_s == 0.5 and list(campaign.refits) == [FIRST]
    assert len(campaign.warnings) == 1
    assert load_refit(folder / FIRST).options.start_s == 0.5  # as the viewer finds it
    assert load_refit(folder / SECOND) is None

    (folder / FIRST).with_suffix(".refit.toml").write_text("start_s = 0.25")
    campaign = analyze(folder)
    assert campaign.runs[FIRST].start_s == 0.25 and "different refits" in campaign.warnings[1]
    for _ in range(2):
        forget_refit(folder / FIRST)
    assert not analyze(folder).refits


@pytest.mark.parametrize("named", [FIRST, CONFLICTED])
@pytest.mark.parametrize("by_hand", [True, False])
def test_copies_share_an_exclusion(folder, named, by_hand):
    shutil.copy(folder / FIRST, folder / CONFLICTED)
    if by_hand:
        type_list(folder, f"{named} a door")
    else:
        set_excluded(folder, [named], True, "a door")
    assert load_exclusions(folder) == {FIRST: "a door", CONFLICTED: "a door"}
    only_the_copy_may_be_meant = by_hand and named == CONFLICTED
    assert bool(read_exclusions(folder).warnings) == only_the_copy_may_be_meant
    assert set_excluded(folder, [FIRST], False) == {}


@pytest.mark.parametrize("by_hand", [True, False])
def test_a_later_run_of_the_name_is_not_excluded(folder, by_hand):
    if by_hand:
        type_list(folder, FIRST, hours_ago=1)
    else:
        set_excluded(folder, [FIRST], True)
    before = analyze(folder)
    assert list(before.excluded) == [FIRST] and not before.warnings
    later = retake(folder)
    for campaign in (with_run(before, later)[0], analyze(folder)):
        (warning,) = campaign.warnings
        assert not campaign.excluded and f"an earlier run called {FIRST}" in warning
    assert list(set_excluded(folder, [SECOND], True)) == [SECOND]
    assert set_excluded(folder, [FIRST], True, "again") == {SECOND: "", FIRST: "again"}


def test_a_name_alone_survives_new_file_times_and_a_clock_that_is_ahead(folder):
    save_changed(folder, "old.h5", time_utc=datetime(2013, 1, 1, tzinfo=UTC))
    save_changed(folder, "ahead.h5", time_utc=datetime.now(UTC) + timedelta(days=1))
    type_list(folder, "old.h5\nahead.h5", hours_ago=1)
    (folder / "old.h5").touch()
    assert load_exclusions(folder) == {"old.h5": "", "ahead.h5": ""}


def test_an_exclusion_follows_its_run_and_says_when_that_is_gone(folder):
    set_excluded(folder, [FIRST], True, "a door")
    (folder / FIRST).rename(folder / "renamed.h5")
    found = read_exclusions(folder)
    assert found.reasons == {"renamed.h5": "a door"} and "is now renamed.h5" in found.warnings[0]
    (folder / "renamed.h5").unlink()
    found = read_exclusions(folder)
    assert found.reasons == {} and f"not here: {FIRST}" in found.warnings[0]
    (folder / FIRST).touch()  # too damaged to say which run it is
    assert load_exclusions(folder) == {FIRST: "a door"}


def test_saving_keeps_the_users_words_and_ties_their_lines_to_runs(folder):
    type_list(folder, f"# Jo's list\n{FIRST}, see [run 7]\n")
    set_excluded(folder, [SECOND], True, "like [run 0123456789abcdef]")
    assert load_exclusions(folder) == {FIRST: "see [run 7]", SECOND: "like [run 0123456789abcdef]"}
    assert "# Jo's list" in (folder / "excluded.txt").read_text()
    retake(folder)
    assert list(load_exclusions(folder)) == [SECOND]


def test_a_list_spoilt_meanwhile_costs_no_run_and_no_exclusion(folder):
    set_excluded(folder, [SECOND], True)
    campaign = analyze(folder)
    type_list(folder, "the third one")
    campaign, result = with_run(campaign, retake(folder))
    assert result and list(campaign.excluded) == [SECOND] and "line 1" in campaign.warnings[0]


def test_a_stored_list_with_identifiers_opens(folder):
    shutil.copy(DATA / "excluded-v2.txt", folder / "excluded.txt")
    shutil.copy(DATA / "imported-v1.h5", folder / "a.h5")
    (folder / FIRST).rename(folder / "b.h5")
    assert load_exclusions(folder) == {"b.h5": "a door slammed", "a.h5": ""}
