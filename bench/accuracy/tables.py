"""Markdown tables of the figures, and their places in a page."""

import math
import re
from collections.abc import Sequence
from statistics import median

from .cases import Case
from .measure import Figures

# A heading, the figure's key, and its format.
_CROSSING = ("`crossing`", "distance", ".3f")
_COLUMNS = {
    "polymer": [
        ("n", "features", ".0f"),
        ("`cond`", "cond", ".4f"),
        ("`acf`", "acf", ".4f"),
        ("`density_l1`", "density_l1", ".3f"),
        ("`dwell_ks`", "dwell_ks", ".3f"),
    ],
    "alanine": [
        ("n", "features", ".0f"),
        ("`cond`", "cond", ".3f"),
        ("C5 ↔ PII rate", "rate", ".2f"),
        ("Its `path_ks`", "path_ks:C5:PII", ".3f"),
        ("PII ↔ αR rate", "rate_second", ".2f"),
    ],
    "coarse": [_CROSSING, ("Rate", "rate", ".2f"), ("Transit time", "transit", ".2f")],
    "known": [
        ("Barrier", "barrier", ".2f"),
        ("Rate forwards", "forwards", ".2f"),
        ("Backwards", "backwards", ".2f"),
        ("Intervals that hold, of 2", "covered", ".0f"),
    ],
    "windows": [_CROSSING, ("Its noise", "noise", ".3f"), ("U from WHAM's, rms in kJ/mol", "energy", ".2f")],
}
_COLUMNS["yours"] = [*_COLUMNS["coarse"], ("`crossing`'s noise", "noise", ".3f"), ("`cond`", "cond", ".4f")]

Tables = dict[str, dict[str, str]]
"""For each table, its rows by their labels."""


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def row(case: Case, seeds: Sequence[Figures]) -> str:
    """Each cell has a figure for each seed; the time is their median."""
    cells = [case.label]
    for _, key, form in _COLUMNS[case.table]:
        values = [figures.get(key, math.nan) for figures in seeds]
        cells.append(", ".join("–" if math.isnan(value) else format(value, form) for value in values))
    times = [figures["seconds"] for figures in seeds if not math.isnan(figures["seconds"])]
    return _line([*cells, f"{median(times):.0f} s" if times else "–"])


def text(table: str, rows: dict[str, str]) -> str:
    headings = ["Data, and fit", *(heading for heading, _, _ in _COLUMNS[table]), "Time"]
    return "\n".join([_line(headings), "|---" * len(headings) + "|", *rows.values()])


def placed(page: str, tables: Tables) -> str:
    """A table follows the comment that names it. Its rows that were not measured stay."""
    for table, rows in tables.items():
        place = re.search(rf"<!-- table: {table} -->\n((?:\|.*\n)*)", page)
        if place is None:
            raise RuntimeError(f"the page has no place for the table '{table}'")
        standing = {line.split(" | ")[0][2:]: line for line in place[1].splitlines()[2:]}
        page = page[: place.start(1)] + text(table, standing | rows) + "\n" + page[place.end(1) :]
    return page
