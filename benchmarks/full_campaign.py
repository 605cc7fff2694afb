"""A campaign as large as the thesis's, on the rough simulator, from its first shot to its report.

With its 12 repeats it takes over an hour, and leaves 13 GB in the folder.

python benchmarks/full_campaign.py FOLDER [REPEATS]
"""

import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import common  # noqa: F401
import psutil

from labapp import make_sequence
from labapp.demo import demo_rig
from labapp.settings.writing import to_toml

# With 12 repeats, 2,792 shots; then a pressure is added, to make 2,894. Mode 17 has a node.
FIRST = make_sequence(
    pressures={"from": "1 atm", "to": "8 mbar", "steps": 8},
    modes="1-16,18-30",
    repeats=int(sys.argv[2]) if sys.argv[2:] else 12,
    background=True,
)
ADDED = make_sequence(pressures="11 mbar", modes="1-16,18", repeats=6)


def command(title, folder, *arguments):
    """Run it, and print its time, that after its last run, and its processes' peak memory."""
    started, peak_mb = time.perf_counter(), 0
    with (folder / "output.txt").open("ab") as output:
        process = psutil.Popen(
            [sys.executable, "-m", "labapp", *arguments],
            cwd=folder,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak_mb = max(peak_mb, sum(one.memory_info().rss for one in family) / 1e6)
            time.sleep(0.2)
    minutes = (time.perf_counter() - started) / 60
    last_run = max(path.stat().st_mtime for path in (folder / "campaign").glob("*.h5"))
    after = f"{time.time() - last_run:.0f} s" if arguments[0] == "run" else ""
    cells = [title, f"{minutes:.1f} min", after, f"{peak_mb:.0f} MB", str(process.returncode)]
    print(f"| {' | '.join(cells)} |", flush=True)


def main(folder):
    folder.mkdir(parents=True)
    files = {"rig": demo_rig(rough=True).settings, "first": FIRST, "added": ADDED}
    for name, settings in files.items():
        (folder / f"{name}.toml").write_text(to_toml(settings), encoding="utf-8")
    print("| command | time | after the last run | peak memory | status |\n|---|---|---|---|---|")
    where = ["--rig", "rig.toml", "--out", "campaign"]
    command("`labapp run`", folder, "run", "first.toml", *where)
    command("`labapp run --resume`", folder, "run", "added.toml", *where, "--resume")
    shutil.rmtree(folder / "campaign" / ".fits")
    command("`labapp report`, with no fits made", folder, "report", "campaign")
    runs = list((folder / "campaign").glob("*.h5"))
    print(f"{len(runs)} runs, {sum(path.stat().st_size for path in runs) / 1e9:.1f} GB")
    print((folder / "campaign" / "summary.txt").read_text(encoding="utf-8"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
