"""TRACKS.csv: a row of ``frame,id,x,y`` for each feature in each frame."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.trajectories.tracks import MAX_COORDINATE
from stereo_motion.io.formats.cells import cell_of_text, text_of_cell
from stereo_motion.io.formats.table import Table, read_table
from stereo_motion.io.formats.text import is_number
from stereo_motion.io.results.output import RowFile

_COLUMNS = ("frame", "id", "x", "y")
_LARGEST_FRAME = 1e15
_MOST_DIGITS = 40  # of an id that is read as a number


@dataclass(frozen=True)
class TrackRows:
    """The rows of a file, in its order."""

    frames: Array
    ids: Array
    """Indices into `names`."""
    names: Array
    """Each id as text."""
    positions: Array
    """NaN in a gap."""


def read_tracks(
    path: Path, encoding: str | None = None, note: Callable[[str], None] = lambda _: None
) -> TrackRows:
    """Read and check a file. Ids are whole numbers, or names."""
    table = read_table(path, _COLUMNS, code_page=encoding)
    if not table.lines:
        raise InputError(f"{path}: has no rows under its header; is it the right file?")
    values = table.numbers("frame", "x", "y")
    frames, positions = values[:, 0], values[:, 1:]
    bad_frame = ~((np.abs(frames) < _LARGEST_FRAME) & (frames == np.round(frames)))
    if bad_frame.any():
        row = int(bad_frame.argmax())
        cell = table.cells["frame"][row][:40]
        raise table.fault(row, f"the frame must be a whole number, not {cell!r}; count the frames")
    too_far = (np.abs(positions) > MAX_COORDINATE).any(axis=1)
    if too_far.any():
        cause = f"a coordinate lies beyond {MAX_COORDINATE:g}; leave it empty to mark a gap"
        raise table.fault(int(too_far.argmax()), cause)
    if np.isnan(positions).any(axis=1).all():
        raise InputError(f"{path}: no row has both an x and a y; is one of the columns empty?")
    names, ids = _read_ids(table)
    if table.guessed_code_page and (odd := [name for name in names if not name.isascii()]):
        note(
            f"{path} is not UTF-8, so ids such as {odd[0][:40]!r} were read as Western European; "
            "if they look wrong, pass the file's own --encoding, such as cp1251, cp932 or gbk"
        )
    rows = TrackRows(frames.astype(np.int64), ids, names, positions)
    _refuse_repeats(table, rows)
    return rows


def _read_ids(table: Table) -> tuple[Array, Array]:
    cells = table.cells["id"]
    numbers = {cell: _whole_number(cell) for cell in dict.fromkeys(cells)}
    # Among numbers, text is a slip; where it is the rule, the ids are names.
    numbered = 2 * sum(map(is_number, numbers)) > len(numbers)
    for cell, number in numbers.items():
        if not cell or (numbered and number is None):
            wanted = "a whole number like the others" if cell else "given"
            raise table.fault(cells.index(cell), f"the id must be {wanted}, not {cell[:40]!r}")
    spelled = {cell: number or text_of_cell(cell) for cell, number in numbers.items()}
    indices = {name: index for index, name in enumerate(dict.fromkeys(spelled.values()))}
    return np.array(list(indices), object), np.array([indices[spelled[cell]] for cell in cells])


def _whole_number(cell: str) -> str | None:
    """7, 007, 7.0 and 7e0 as "7", and 64-bit ids to their last digit."""
    if not is_number(cell) or len(cell) > _MOST_DIGITS:
        return None
    try:
        number = Decimal(cell.replace(",", "."))
    except ArithmeticError:
        return None
    whole = abs(number.adjusted()) < _MOST_DIGITS and number == int(number)
    return str(int(number)) if whole else None


def _refuse_repeats(table: Table, rows: TrackRows) -> None:
    order = np.lexsort((rows.frames, rows.ids))
    repeats = np.flatnonzero((np.diff(rows.ids[order]) == 0) & (np.diff(rows.frames[order]) == 0))
    if len(repeats):
        earliest = repeats[order[repeats + 1].argmin()]
        first, again = order[earliest : earliest + 2]
        raise table.fault(
            again,
            f"id {rows.names[rows.ids[again]]} has frame {rows.frames[again]} already on line "
            f"{table.lines[first]}; keep one of the two rows",
        )


class TrackWriter:
    """Writes rows as they come. The file always ends with a whole row."""

    def __init__(self, path: Path, extra: Sequence[str] = ()) -> None:
        self._file = RowFile(path)
        self._file.write(",".join((*_COLUMNS, *extra)) + "\n")

    def write(self, frame: int | Array, ids: Array, values: Array) -> None:
        """Add a row for each id: its frame, then x, y and the extras. NaN is left empty."""
        frames = np.broadcast_to(frame, len(ids)).tolist()
        rows = zip(frames, map(cell_of_text, ids.tolist()), values.tolist(), strict=True)
        self._file.write("".join(f"{at},{name},{_cells(row)}\n" for at, name, row in rows))

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> "TrackWriter":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def _cells(values: list[float]) -> str:
    return ",".join("" if math.isnan(value) else repr(round(value, 6)) for value in values)
