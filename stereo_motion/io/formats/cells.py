"""Text as a CSV cell that a spreadsheet keeps as text, and back."""

import re

from stereo_motion.io.formats.text import is_number

_FORMULA = re.compile(r"'*[-+=@]")  # with the apostrophes that keep it as text, if it has any


def cell_of_text(value: object) -> str:
    """The cell, quoted where it has to be. An apostrophe keeps a formula from being run."""
    if not isinstance(value, str):
        return str(value)
    text = f"'{value}" if _is_formula(value) else value
    return (
        '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"\t\r\n') else text
    )


def text_of_cell(cell: str) -> str:
    """The text of a cell that a CSV reader has unquoted."""
    return cell[1:] if cell.startswith("'") and _is_formula(cell[1:]) else cell


def _is_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not is_number(text)
