import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def python(code, folder):
    """As if labapp were installed: the working folder comes first on the path."""
    code = f"import sys; sys.path.append({str(ROOT)!r}); {code}"
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["analysis.py", "calibration.py"])
def test_a_lab_file_that_shadows_a_package_is_named(name, tmp_path):
    (tmp_path / name).write_text("raise SystemExit('it must not even be run')")
    assert f"{name} hides labapp's own" in python("import labapp", tmp_path).stderr


def test_the_command_line_loads_neither_qt_nor_ni_and_minds_no_data_folder(tmp_path):
    (tmp_path / "calibration").mkdir()
    code = "import labapp.cli; print({'PyQt6', 'nidaqmx', 'matplotlib'} & set(sys.modules))"
    assert python(code, tmp_path).stdout.strip() == "set()"


@pytest.mark.slow
def test_every_example_runs(tmp_path):
    scripts = sorted((ROOT / "examples").glob("*.py"))
    assert len(scripts) >= 2
    for script in scripts:
        result = python(
            f"import runpy; runpy.run_path({str(script)!r}, run_name='__main__')", tmp_path
        )
        assert result.returncode == 0, result.stderr
        assert "decay rate" in result.stdout


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.name)
@pytest.mark.slow
def test_every_example_sequence_runs(path, labapp, quick_rig, tmp_path):
    assert (
        labapp("run", path, "--rig", quick_rig(), "--out", tmp_path / "c", "--no-report").status
        == 0
    )
    assert len(list((tmp_path / "c").glob("*.h5"))) > 3
