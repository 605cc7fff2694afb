"""The few lines that a sequence ends with."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from labapp.acquire.instruments.coil import MAY_BE_ON, UnknownSpell
from labapp.acquire.instruments.outages import Outage
from labapp.units import counted, duration

LISTED = 8  # lines under one heading. The log has them all


@dataclass
class Tally:
    """What became of the steps. The dicts give a reason by the name of a run."""

    saved: list[Path] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    retaken: dict[str, str] = field(default_factory=dict)
    kept_bad: dict[str, str] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    unchecked: set[str] = field(default_factory=set)  # saved, but not yet judged by their fits
    takes: Counter[str] = field(default_factory=Counter)  # the number of records made for each run
    imprecise: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # sentences on the sequence as a whole
    gaps: bool = False

    @property
    def headline(self) -> str:
        skipped = f", {len(self.skipped)} skipped" if self.skipped else ""
        unusable = f", {len(self.unusable)} unusable" if self.unusable else ""
        return f"{counted(len(self.saved), 'run')} saved{unusable}{skipped}"


def summary(
    ending: str,
    began_utc: datetime,
    seconds: float,
    tally: Tally,
    outages: list[Outage],
    spells: list[UnknownSpell],
) -> str:
    """Whatever there is to say of the coil comes first."""
    coil = [
        f"The coil's output was unknown for {duration(spell.seconds)} from "
        f"{spell.began_utc:%H:%M:%S} UTC, and was then set to 0 V."
        for spell in spells
    ]
    lines = [ending, *_some(coil)] if ending.startswith(MAY_BE_ON) else [*_some(coil), ending]
    lines.append(
        f"Taken: {counted(len(tally.saved), 'run')} in {duration(seconds)}, "
        f"from {began_utc:%Y-%m-%d %H:%M} UTC."
    )
    lines += tally.remarks
    if tally.unusable:
        lines.append(f"Unusable: {counted(len(tally.unusable), 'run')}, among those kept below.")
    if tally.unchecked:
        unchecked = counted(len(tally.unchecked), "run")
        lines.append(f"Not yet checked: {unchecked}. Resuming checks every run.")
    bad = tally.unusable | {
        name: reason for name, reason in tally.kept_bad.items() if name not in tally.unusable
    }
    out = [
        f"{outage.began_utc:%H:%M:%S} UTC, for {duration(outage.seconds)}"
        f"{'' if outage.over else ' and not over'}: {outage.cause}"
        for outage in outages
    ]
    for heading, number, details in (
        ("Skipped", len(tally.skipped), _by_reason(tally.skipped)),
        ("Retaken", len(tally.retaken), _by_reason(tally.retaken)),
        ("Kept although bad", len(bad), _by_reason(bad)),
        ("Outages", len(outages), out),
    ):
        lines.append(f"{heading}: {number or 'none'}.")
        lines += [f"  {line}" for line in _some(details)]
    if tally.imprecise:
        lines.append(f"Short of the precision: {len(tally.imprecise)}.")
        lines += [f"  {line}" for line in _some(tally.imprecise)]
    return "\n".join(lines)


def _by_reason(reasons: dict[str, str]) -> list[str]:
    names = defaultdict(list)
    for name, reason in reasons.items():
        names[reason].append(name)
    lines = []
    for reason, alike in names.items():
        more = f" and {len(alike) - 1} more" if len(alike) > 1 else ""
        lines.append(f"{alike[0]}{more}: {reason}")
    return lines


def _some(lines: list[str]) -> list[str]:
    if len(lines) <= LISTED:
        return lines
    return [*lines[:LISTED], f"… and {len(lines) - LISTED} more, which the log has."]
