"""The ring-downs of one record, as a table and in words."""

from analysis import Mode
from labapp.pipeline.means import most_precise
from labapp.pipeline.run_fit import RunFit
from labapp.report.numbers import mode_cells, mode_headings, verdict_cells
from labapp.report.tables.table import Table
from labapp.units import counted

HOW_AVERAGED = (
    "Each is the mean over the ring-downs in which the mode is reliable. Its error is the larger "
    "of the stated one and the scatter's."
)


def strongest_modes(result: RunFit) -> list[Mode]:
    """Return the mean modes in order of how often they count, and then of their energy."""

    def rank(mode: Mode) -> tuple[int, float]:
        # The click of a strike may have the largest amplitude, but it is soon gone.
        energy = mode.amplitude**2 * abs(mode.lifetime_s)
        return len(result.averaged(mode.mode)), energy

    return sorted(result.fit.modes, key=rank, reverse=True)


def ring_downs_table(result: RunFit) -> Table:
    """Return a row for each ring-down of a record that has modes, with its strongest mode."""
    number = strongest_modes(result)[0].mode
    headings = ["ring-down", "from (s)", "to (s)", *mode_headings(result.unit)[1:]]
    rows = []
    for place, one in enumerate(result.ring_downs, 1):
        cells = [str(place), f"{one.start_s:.5g}", f"{one.stop_s:.5g}"]
        mode = one.fit.mode(number)
        if mode and not one.left_out_because:
            rows.append(cells + mode_cells(mode, result.unit)[1:] + verdict_cells(mode))
        else:
            blanks = [""] * (len(headings) - len(cells) - 1)
            rows.append([*cells, *blanks, "LEFT OUT" if one.left_out_because else "not found"])
    title = f"Mode {number} in {counted(len(result.ring_downs), 'ring-down')}"
    return Table(title, headings, rows)


def averaged_words(result: RunFit, mode: Mode) -> str:
    """Return over how many of the record's ring-downs a mode is averaged, such as "2 of 3"."""
    return f"{len(result.averaged(mode.mode))} of {len(result.ring_downs)}"


def clearest_ring_down(result: RunFit, mean: Mode) -> int:
    """Return the index of the ring-down in which a mode of the means is best known."""
    takes = [None if one.left_out_because else one.fit.mode(mean.mode) for one in result.ring_downs]
    return takes.index(most_precise([take for take in takes if take]))


def mean_sentences(result: RunFit, mean: Mode) -> str:
    """Return what the window says of a mode of the means."""
    return (
        f"It is reliable in {averaged_words(result, mean)} ring-downs. The envelope, the line and "
        f"the pitch are those of ring-down {clearest_ring_down(result, mean) + 1}."
    )
