"""CSV logs, as loggers and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..checks import Array
from ..files import replacing
from .recording import RecordingError

_SEPARATORS = "\t;|, "
_SAMPLED_LINES = 200
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return text.strip().casefold()


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


@dataclass(frozen=True)
class Table:
    path: Path
    separator: str
    names: list[str]  # "1", "2" and so on, if the file has no header
    rows: list[list[str]]
    lines: list[int]  # of the rows, in the file

    def find(self, name: str) -> int | None:
        """A column by its name in any case, or by its number from 1."""
        matches = [i for i, each in enumerate(self.names) if _plain(each) == _plain(name)]
        if len(matches) > 1:
            raise RecordingError(f"{self.path}: several columns are named {name!r}: give a number")
        if not matches and name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        return matches[0] if matches else None

    def numbers(self, column: int) -> Array:
        """With NaN for empty cells."""
        cells = [_plain(row[column]) for row in self.rows]
        with_comma = [cell for cell in cells if "," in cell]
        ambiguous = with_comma and (
            any("." in cell for cell in cells)
            or (self.separator != ";" and all(map(_THOUSANDS.fullmatch, with_comma)))
        )
        for line, row, cell in zip(self.lines, self.rows, cells, strict=True):
            if (ambiguous and "," in cell) or not (cell in _MISSING or _NUMBER.fullmatch(cell)):
                raise RecordingError(
                    f"{self.path}, line {line}: {row[column]!r} in column "
                    f"{self.names[column]!r} is not a plain number (write no units and no "
                    "thousands separators)"
                )
        return np.array(
            [math.nan if cell in _MISSING else float(cell.replace(",", ".")) for cell in cells]
        )

    def save_with(self, path: Path, columns: Mapping[str, Array]) -> None:
        """Writes every cell as it was read, and the new columns in the same style."""
        uses_commas = any("," in cell and _is_number(cell) for row in self.rows for cell in row)
        point = "," if uses_commas else "."
        names = list(self.names)
        for name in columns:
            while name in map(_plain, names):
                name = f"new_{name}"
            names.append(name)
        # A spreadsheet reads UTF-8 only after a byte-order mark, which other programs dislike.
        encoding = "utf-8-sig" if self.separator == ";" else "utf-8"
        with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
            writer = csv.writer(file, delimiter=self.separator, lineterminator="\n")
            writer.writerow(names)
            for row, *values in zip(self.rows, *columns.values(), strict=True):
                writer.writerow([*row, *(f"{value:.12g}".replace(".", point) for value in values)])


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")  # Numbers are the same in every code page.


def _is_comment(row: list[str]) -> bool:
    """A spreadsheet's errors, such as #N/A and #DIV/0!, are not comments."""
    return row[0].startswith("#") and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", row[0])


def _split(text: str, separator: str) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, with their line numbers."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, row) for row in reader if len(row) > 1 or "".join(row).strip()]


def _choose_separator(text: str) -> str:
    """The first that cuts most lines into several cells, of which some are numbers."""
    sample = "\n".join(text.splitlines()[:_SAMPLED_LINES])
    for separator in _SEPARATORS:
        rows = [row for _, row in _split(sample, separator)]
        if 2 * sum(len(row) > 1 and any(map(_is_number, row)) for row in rows) >= len(rows) > 0:
            return separator
    return ","


def _is_data(row: list[str]) -> bool:
    enough = len(row) > 1 and sum(map(_is_number, row)) >= min(2, len(row) - 1)
    return enough and not _is_comment(row)


def _find_header(above: list[list[str]], width: int) -> tuple[list[str], int]:
    """Among titles, names and units: the names, and how many rows come before the data."""
    rows = [[row[0].lstrip("#"), *row[1:]] if row[0] != "#" else row[1:] for row in above]

    def merit(index: int) -> tuple[bool, int]:
        words = sum(_plain(cell) not in _MISSING and not _is_number(cell) for cell in rows[index])
        return words > 1 and len(rows[index]) == width, words

    header = max(range(len(rows)), key=merit, default=None)
    if header is None or merit(header)[1] < 2:
        names, header = [str(number) for number in range(1, width + 1)], -1
    else:
        names = [name.strip() for name in rows[header]]
    # Rows with gaps may come before the first full one.
    start = len(above)
    while (
        start > header + 1 and len(row := above[start - 1]) == width and any(map(_is_number, row))
    ):
        start -= 1
    return names, start


def read_table(path: Path) -> Table:
    text = _decode(path.read_bytes())
    try:
        separator = _choose_separator(text)
        rows = _split(text, separator)
    except csv.Error as error:
        raise RecordingError(f"{path}: not a readable CSV file: {error}") from None
    while rows and not any(map(_is_number, rows[-1][1])):
        rows.pop()

    widths = Counter(len(row) for _, row in rows if _is_data(row))
    if not widths:
        raise RecordingError(f"{path}: it holds no rows with two or more columns of numbers")
    width = widths.most_common(1)[0][0]
    first = next(i for i, (_, row) in enumerate(rows) if _is_data(row) and len(row) == width)
    names, start = _find_header([row for _, row in rows[:first]], width)

    body = [
        (line, row)
        for line, row in rows[start:]
        if not _is_comment(row) and [cell.strip() for cell in row] != names
    ]
    width = max(width, len(names))
    names += [""] * (width - len(names))
    for line, row in body:
        if "".join(row[width:]).strip():
            raise RecordingError(f"{path}, line {line}: it has {len(row)} cells, not {width}")
    cells = [(row + [""] * width)[:width] for _, row in body]
    return Table(path, separator, names, cells, [line for line, _ in body])
