"""Tables with a header, whatever the delimiter, decimal mark, letter case and column order."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import (
    MAX_TABLE_BYTES,
    decode_text,
    is_number,
    parse_number,
    read_bytes,
    read_text,
)

_DELIMITERS = ",;\t| "
_TITLE_LINES = 100
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_POINT_DECIMAL_WITH_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+\.[0-9]*")
_COMMA_DECIMAL_WITH_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([. ][0-9]{3})+,[0-9]*")
_BRACKET = re.compile(r"\(|\[(?![0-9]+\])")  # opens a unit; gyro_rad[0] is an index
_UNIT = re.compile(
    r"[(\[].*[)\]]|([mµunck]|milli|micro|nano)?(s|sec|seconds?|m|g)|px|pixels?|hz"
    r"|(rad|radians?|deg|degrees?|°|[mck]?m)([/ ].*)?"
)


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file as trimmed text, and each row's line number."""

    path: Path
    cells: dict[str, list[str]]
    lines: list[int]
    delimiter: str
    guessed_code_page: bool = False
    units: dict[str, str] = field(default_factory=dict)  # in lower case; "" where none is stated

    def numbers(self, *names: str) -> Array:
        """Those columns as floats, one row a line. An empty cell or "nan" gives NaN."""
        try:
            values = np.array([list(map(float, self.cells[name])) for name in names]).T
            if not np.isinf(values).any():
                return values
        except ValueError:
            pass
        self._refuse_ambiguous_commas(names)
        values = np.empty((len(self.lines), len(names)))
        for column, name in enumerate(names):
            for row, cell in enumerate(self.cells[name]):
                try:
                    values[row, column] = _parse_cell(cell)
                except InputError as error:
                    raise self.fault(row, f"in column '{name}', {error}") from None
        return values

    def fault(self, row: int, cause: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def _refuse_ambiguous_commas(self, names: Sequence[str]) -> None:
        cells = [(row, cell) for name in names for row, cell in enumerate(self.cells[name])]
        commas = [(row, cell) for row, cell in cells if "," in cell and "." not in cell]
        if not commas:
            return
        points = any(cell.rfind(".") > cell.rfind(",") for _, cell in cells)
        # Spreadsheets write semicolons just where the comma is the decimal mark.
        decimal = self.delimiter == ";" or not all(_MAYBE_THOUSANDS.fullmatch(c) for _, c in commas)
        if points or not decimal:
            row, cell = commas[0]
            raise self.fault(
                row,
                f"the comma in {cell[:40]!r} may mark decimals or thousands; "
                "write every number with a decimal point and no thousands separator",
            )


def _parse_cell(cell: str) -> float:
    if cell.lower() in ("", "nan", "na", "n/a", "#n/a", "null"):
        return np.nan
    if _POINT_DECIMAL_WITH_THOUSANDS.fullmatch(cell):
        cell = cell.replace(",", "")
    elif _COMMA_DECIMAL_WITH_THOUSANDS.fullmatch(cell):
        cell = cell.replace(".", "").replace(" ", "")
    return parse_number(cell)


def read_table(
    path: Path, columns: Sequence[str], optional: Sequence[str] = (), code_page: str | None = None
) -> Table:
    """Read the named (lower-case) columns. Titles, comments and empty rows are passed over.

    Units may stand in brackets in the header, or in a row of their own under it.
    """
    text, guessed = decode_text(path, read_bytes(path, MAX_TABLE_BYTES), code_page)
    delimiter, header_line, titles = _find_header(path, text, columns)
    header = _names(titles)
    wanted = {name: header.index(name) for name in (*columns, *optional) if name in header}
    for name in wanted:
        if header.count(name) > 1:
            raise InputError(f"{path}, line {header_line}: two columns are named '{name}'")
    units = {name: _bare("".join(_BRACKET.split(titles[i])[1:])) for name, i in wanted.items()}
    table = Table(path, {name: [] for name in wanted}, [], delimiter, guessed, units)
    needed, under_header = max(wanted.values()) + 1, True
    for line, row in _rows(path, text, delimiter, header_line):
        if not any(row) or row[0].startswith("#"):
            continue
        if row[0][-1:].isalpha() and _names(row) == header:  # files that were joined end to end
            under_header = True
            continue
        if under_header and _states_units(row):
            units |= {name: _bare(row[i]) for name, i in wanted.items() if any(row[i : i + 1])}
            continue
        under_header = False
        if len(row) < needed or any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} fields under a header of {len(header)}; "
                "complete the row, and with decimal commas set fields apart by semicolons"
            )
        table.lines.append(line)
        for name, index in wanted.items():
            table.cells[name].append(row[index])
    return table


def headers_on_top(path: Path) -> Iterator[list[str]]:
    """The names in each row that may be the header, for a table whose columns have several."""
    return (_names(cells) for *_, cells in _top_rows(path, read_text(path, MAX_TABLE_BYTES)))


def _top_rows(path: Path, text: str) -> Iterator[tuple[str, int, list[str]]]:
    """(delimiter, line number, cells) for each of the first lines, split in each way."""
    for number, line in enumerate(text[:100_000].split("\n")[:_TITLE_LINES], start=1):
        for delimiter in _DELIMITERS:
            yield delimiter, number, next(_rows(path, line.lstrip("#% ") + "\n", delimiter, 0))[1]


def _states_units(row: Sequence[str]) -> bool:
    return not any(map(is_number, row)) and any(_UNIT.fullmatch(cell.lower()) for cell in row)


def _bare(unit: str) -> str:
    return unit.strip(" \"'()[]").lower()


def _rows(path: Path, text: str, delimiter: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip(" \n") + "\n" for line in islice(io.StringIO(text), skip, None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield skip + reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"{path}, line {skip + reader.line_num}: {error}") from None


def _names(cells: Sequence[str]) -> list[str]:
    """Header cells without case, quotes, a comment sign or a unit in brackets."""
    return [_BRACKET.split(cell)[0].strip(" \t\"'#%").lower() for cell in cells]


def _find_header(path: Path, text: str, columns: Sequence[str]) -> tuple[str, int, list[str]]:
    if not text.strip():
        raise InputError(f"{path}: is empty; it needs a header row with {','.join(columns)}")
    candidates = []
    for delimiter, number, cells in _top_rows(path, text):
        header = _names(cells)
        absent = [name for name in columns if name not in header]
        if not absent:
            return delimiter, number, cells
        candidates.append((len(absent), not any(cells), number, absent))
    *_, number, missing = min(candidates)
    raise InputError(
        f"{path}, line {number}: has no column {', '.join(map(repr, missing))}; "
        f"it needs a header row with {','.join(columns)}"
    )
