"""Sharing a table's width among its columns, so that text wraps and nothing is clipped."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

TWO_LINES = 0.6  # of a text's width: words seldom break at the very middle


@dataclass(frozen=True, kw_only=True)
class Need:
    """One column's widest, in pixels."""

    word: int  # that cannot be broken
    cell: int
    heading: int
    has_errors: bool  # its cells are values, each with its error


def column_widths(needs: Sequence[Need], room: int) -> list[int]:
    """First the headings wrap, and then text. Values are parted from their errors last."""
    if not needs:
        return []
    whole = [max(need.word, need.cell, need.heading) for need in needs]
    cells = [max(need.word, need.cell) for need in needs]
    folded = [max(n.word, n.cell if n.has_errors else round(TWO_LINES * n.cell)) for n in needs]
    words = [need.word for need in needs]
    parted = [
        need.word if need.has_errors else cell for need, cell in zip(needs, cells, strict=True)
    ]
    for least, most in ((cells, whole), (folded, cells), (words, parted)):
        widths = np.clip(np.arange(max(room, 1))[:, None], least, most)  # under each limit
        if len(fitting := widths[widths.sum(axis=1) <= room]):
            return [*fitting[-1, :-1].tolist(), int(room - fitting[-1, :-1].sum())]
    return words
