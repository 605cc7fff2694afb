"""A table of text, which the terminal, the page and the window each show in their own way."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    remark: str = ""
