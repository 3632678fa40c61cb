"""Tables and notes for the commands that print no map."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def text_table(table: "pd.DataFrame", columns: Mapping[str, tuple[str, str, float]]) -> str:
    """Lay out those of the columns that exist; each has a heading, a format and a scale."""
    import pandas as pd

    def cell(value: object, form: str, scale: float) -> str:
        if isinstance(value, float):
            return "none" if pd.isna(value) else format(value * scale, form)
        return str(value)

    cells = [
        [heading, *(cell(value, form, scale) for value in table[name])]
        for name, (heading, form, scale) in columns.items()
        if name in table
    ]
    aligned = [[text.rjust(max(map(len, column))) for text in column] for column in cells]
    return "\n".join("  ".join(row) for row in zip(*aligned, strict=True))


def frame_text(table: "pd.DataFrame", *, index: bool = True) -> str:
    """Lay out a table of text, with room between headings that have spaces of their own."""
    widths = [max(len(str(heading)) + 1, 9) for heading in table.columns]
    return str(table.to_string(index=index, col_space=widths))


def notes_text(assumptions: Sequence[str], warnings: Sequence[str] = ()) -> str:
    """Return the sentences that close a command's output."""
    lines = ["", "Assumed:", *(f"- {sentence}" for sentence in assumptions)]
    lines += ["", *(f"Warning: {sentence}" for sentence in warnings)] if warnings else []
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)
