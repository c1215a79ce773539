"""Tables with a header, whatever the delimiter, decimal mark, letter case and column order."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.text import (
    MAX_TABLE_BYTES,
    decode_text,
    parse_number,
    read_bytes,
    read_text,
)

_DELIMITERS = ",;\t| "
_TITLE_LINES = 100
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_POINT_DECIMAL_WITH_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+\.[0-9]*")
_COMMA_DECIMAL_WITH_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([. ][0-9]{3})+,[0-9]*")


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file as trimmed text, and each row's line number."""

    path: Path
    cells: dict[str, list[str]]
    lines: list[int]
    delimiter: str
    guessed_code_page: bool = False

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
    """Read the named (lower-case) columns. Titles, comments and empty rows are passed over."""
    text, guessed = decode_text(path, read_bytes(path, MAX_TABLE_BYTES), code_page)
    delimiter, header_line, header = _find_header(path, text, columns)
    wanted = {name: header.index(name) for name in (*columns, *optional) if name in header}
    for name in wanted:
        if header.count(name) > 1:
            raise InputError(f"{path}, line {header_line}: two columns are named '{name}'")
    table = Table(path, {name: [] for name in wanted}, [], delimiter, guessed)
    needed = max(wanted.values()) + 1
    for line, row in _rows(path, text, delimiter, header_line):
        if not any(row) or row[0].startswith("#"):
            continue
        if row[0][-1:].isalpha() and _names(row) == header:  # files that were joined end to end
            continue
        if len(row) < needed or any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} fields under a header of {len(header)}; "
                "complete the row, and with decimal commas set fields apart by semicolons"
            )
        table.lines.append(line)
        for name, index in wanted.items():
            table.cells[name].append(row[index])
    return table


def words_on_top(path: Path) -> list[list[str]]:
    """The names on each line that may be the header, for a table whose columns have several."""
    with_units = read_text(path, MAX_TABLE_BYTES)[:100_000].lower().split("\n")[:_TITLE_LINES]
    return [re.findall(r"[\w.]+", re.sub(r"[(\[].*?[)\]]", "", line)) for line in with_units]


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
    return [re.split(r"[(\[]", cell)[0].strip(" \t\"'#").lower() for cell in cells]


def _find_header(path: Path, text: str, columns: Sequence[str]) -> tuple[str, int, list[str]]:
    if not text.strip():
        raise InputError(f"{path}: is empty; it needs a header row with {','.join(columns)}")
    candidates = []
    for number, line in enumerate(text[:100_000].split("\n")[:_TITLE_LINES], start=1):
        for delimiter in _DELIMITERS:
            _, cells = next(_rows(path, line.lstrip("# ") + "\n", delimiter, 0))
            header = _names(cells)
            absent = [name for name in columns if name not in header]
            if not absent:
                return delimiter, number, header
            candidates.append((len(absent), not line.strip(), number, absent))
    *_, number, missing = min(candidates)
    raise InputError(
        f"{path}, line {number}: has no column {', '.join(map(repr, missing))}; "
        f"it needs a header row with {','.join(columns)}"
    )
