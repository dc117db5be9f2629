"""Finds out how a CSV file was saved: its encoding, separator, header and first row."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from .errors import RecordingError

MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")

_SEPARATORS = "\t;|, "
_SEPARATOR_LINES = 200
_SAMPLED_LINES = 5000
_SPOILT_NUMBER = re.compile(r"#.*|.*\d[.,]\d+")  # and so no column's name
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?")


@dataclass(frozen=True)
class Layout:
    encoding: str
    separator: str
    names: list[str]  # "1", "2" and so on, if the file has no header
    first_line: int
    sample: list[list[str]]  # the first rows


def plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    return text.strip().casefold()


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(plain(cell)) is not None


def _encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(2)
        if start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            return "utf-16"
        if b"\0" in start:
            return "utf-16-le" if start[0] else "utf-16-be"
        file.seek(0)
        try:
            for _ in codecs.iterdecode(iter(lambda: file.read(1 << 20), b""), "utf-8"):
                pass
        except UnicodeDecodeError:
            return "cp1252"  # Numbers are the same in every code page.
    return "utf-8-sig"


def is_comment(row: list[str]) -> bool:
    """A spreadsheet's errors, such as #N/A and #DIV/0!, are not comments."""
    return row[0].startswith("#") and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", row[0])


def split_rows(lines: Iterable[str], separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, with their line numbers."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if len(row) > 1 or "".join(row).strip():
                yield reader.line_num, row
    except csv.Error as error:
        raise RecordingError(f"{path}: not a readable CSV file: {error}") from None


def _choose_separator(lines: list[str], path: Path) -> str | None:
    """The first that cuts most lines into several cells, of which some are numbers."""
    for separator in _SEPARATORS:
        rows = [row for _, row in split_rows(lines[:_SEPARATOR_LINES], separator, path)]
        if 2 * sum(len(row) > 1 and any(map(is_number, row)) for row in rows) >= len(rows) > 0:
            return separator
    return None


def _is_data(row: list[str]) -> bool:
    enough = len(row) > 1 and sum(map(is_number, row)) >= min(2, len(row) - 1)
    return enough and not is_comment(row)


def _find_header(above: list[list[str]], width: int) -> tuple[list[str], int]:
    """Among titles, names and units: the names, and how many rows come before the data."""
    rows = [[row[0].lstrip("#"), *row[1:]] if row[0] != "#" else row[1:] for row in above]

    def merit(index: int) -> tuple[bool, int]:
        words = sum(plain(cell) not in MISSING and not is_number(cell) for cell in rows[index])
        return words > 1 and len(rows[index]) == width, words

    header = max(range(len(rows)), key=merit, default=None)
    if header is None or merit(header)[1] < 2:
        names, header = [str(number) for number in range(1, width + 1)], -1
    else:
        names = [name.strip() for name in rows[header]]
    # Rows with gaps may come before the first full one.
    start = len(above)
    while start > header + 1 and len(row := above[start - 1]) == width and any(map(is_number, row)):
        start -= 1
    return names, start


def _one_column(lines: list[str], path: Path, encoding: str) -> Layout:
    rows = [each for each in split_rows(lines, ";", path) if not is_comment(each[1])]
    first = next((i for i, (_, row) in enumerate(rows) if is_number(row[0])), None)
    if first is None:
        raise RecordingError(f"{path}: it holds no rows of numbers")
    while first and _SPOILT_NUMBER.fullmatch(plain(rows[first - 1][1][0])):
        first -= 1
    while first and plain(rows[first - 1][1][0]) in MISSING:
        first -= 1
    line, header = rows[first - 1] if first else (rows[0][0] - 1, ["1"])
    return Layout(encoding, ";", [header[0].strip()], line + 1, [row for _, row in rows[first:]])


def find_layout(path: Path, least_columns: int) -> Layout:
    encoding = _encoding_of(path)
    with path.open(encoding=encoding, errors="replace", newline="") as file:
        lines = list(islice(file, _SAMPLED_LINES))
    separator = _choose_separator(lines, path)
    if separator is None and least_columns == 1:
        return _one_column(lines, path, encoding)
    separator = separator or ","
    rows = list(split_rows(lines, separator, path))

    widths = Counter(len(row) for _, row in rows if _is_data(row))
    if not widths:
        raise RecordingError(f"{path}: it holds no rows with two or more columns of numbers")
    width = widths.most_common(1)[0][0]
    first = next(i for i, (_, row) in enumerate(rows) if _is_data(row) and len(row) == width)
    names, start = _find_header([row for _, row in rows[:first]], width)
    sample = [row for _, row in rows[start:]]

    # 1,5 under a single name is one number.
    has_one_name = names == ["1", "2"] and start > 0 and len(rows[start - 1][1]) == 1
    if (least_columns == 1 and separator == "," and has_one_name) and all(
        _DECIMAL_COMMA.fullmatch(",".join(row)) for row in sample
    ):
        return _one_column(lines, path, encoding)
    return Layout(encoding, separator, names + [""] * (width - len(names)), rows[start][0], sample)
