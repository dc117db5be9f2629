"""CSV logs, as loggers and spreadsheets save them, read and written row by row."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..common.checks import Array
from ..common.safe_writing import replacing
from .errors import RecordingError
from .layout import MISSING, NUMBER, Layout, find_layout, is_comment, is_number, plain, split_rows

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_PIECE = 1 << 14

_TIME_NAME = re.compile(r"(time|t|timestamp|seconds)(?:[ _]*[(\[]?(s|sec|ms|us|\u03bcs|ns)[)\]]?)?")
_SECONDS = {"ms": 1e-3, "us": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9}
_UNEVEN = 0.5  # of the usual step


@dataclass
class _Commas:
    """A column's commas are decimal, unless it has points too, or they may all mark thousands."""

    first: tuple[int, str] | None = None
    may_be_thousands: bool = True
    has_points: bool = False


@dataclass(frozen=True)
class Table:
    path: Path
    layout: Layout

    @property
    def names(self) -> list[str]:
        return self.layout.names

    def find(self, name: str) -> int | None:
        """A column by its name in any case, or by its number from 1."""
        matches = [i for i, each in enumerate(self.names) if plain(each) == plain(name)]
        if len(matches) > 1:
            raise RecordingError(f"{self.path}: several columns are named {name!r}: give a number")
        if not matches and name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        return matches[0] if matches else None

    def column(self, name: str, option: str) -> int:
        column = self.find(name)
        if column is None:
            raise RecordingError(
                f"{self.path}: it has no column {name!r}. Give {option} one of "
                f"{', '.join(map(repr, self.names))}"
            )
        return column

    def time_column(self) -> int | None:
        names = enumerate(map(plain, self.names))
        return next((column for column, name in names if _TIME_NAME.fullmatch(name)), None)

    def seconds_in_unit(self, column: int) -> float:
        """By the unit in a time column's name."""
        name = _TIME_NAME.fullmatch(plain(self.names[column]))
        return _SECONDS.get(name[2] if name else "", 1)

    def line_of(self, row: int) -> int:
        return next(islice(self.rows(), row, None))[0]

    def columns_with_numbers(self) -> list[int]:
        return [
            column
            for column in range(len(self.names))
            if any(column < len(row) and is_number(row[column]) for row in self.layout.sample)
        ]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """With their line numbers. Rows with no number count only if one follows."""
        width, layout = len(self.names), self.layout
        held: list[tuple[int, list[str]]] = []
        previous = layout.first_line - 1
        with self.path.open(encoding=layout.encoding, errors="replace", newline="") as file:
            for line, row in split_rows(file, layout.separator, self.path):
                if line < layout.first_line:
                    continue
                if width == 1:  # An empty cell is an empty line.
                    held += [(empty, [""]) for empty in range(previous + 1, line)]
                    previous = line
                if is_comment(row) or [cell.strip() for cell in row] == self.names:
                    continue
                held.append((line, row))
                if not any(map(is_number, row)):
                    continue
                for number, cells in held:
                    if "".join(cells[width:]).strip():
                        raise RecordingError(
                            f"{self.path}, line {number}: it has {len(cells)} cells, not {width}"
                        )
                    yield number, (cells + [""] * width)[:width]
                held.clear()

    def pieces(self, columns: Sequence[int], size: int = _PIECE) -> Iterator[Array]:
        """(rows, columns), with NaN for empty cells."""
        rows = self.rows()
        commas = {column: _Commas(None, self.layout.separator != ";") for column in columns}
        while piece := [
            [self._number(line, row[column], column, commas[column]) for column in columns]
            for line, row in islice(rows, size)
        ]:
            yield np.array(piece)
        for column, seen in commas.items():
            if seen.first and (seen.has_points or seen.may_be_thousands):
                raise self._not_a_number(*seen.first, column)

    def _number(self, line: int, cell: str, column: int, commas: _Commas) -> float:
        text = plain(cell)
        if text in MISSING:
            return math.nan
        if not NUMBER.fullmatch(text):
            raise self._not_a_number(line, cell, column)
        if "," in text:
            commas.first = commas.first or (line, cell)
            commas.may_be_thousands &= _THOUSANDS.fullmatch(text) is not None
        commas.has_points |= "." in text
        return float(text.replace(",", "."))

    def _not_a_number(self, line: int, cell: str, column: int) -> RecordingError:
        return RecordingError(
            f"{self.path}, line {line}: {cell!r} in column {self.names[column]!r} is not a plain "
            "number (write no units and no thousands separators)"
        )

    @contextmanager
    def extended(self, path: Path, added: Sequence[str]) -> Iterator[Callable[[Array], None]]:
        """Writes every cell as it was read, and the new columns in the same style.

        It gives a function, to be called with the new values of the next rows.
        """
        layout = self.layout
        uses_commas = any("," in cell and is_number(cell) for row in layout.sample for cell in row)
        point = "," if uses_commas else "."
        separator = "," if len(self.names) == 1 and not uses_commas else layout.separator
        names = list(self.names)
        for name in added:
            while plain(name) in map(plain, names):
                name = f"new_{name}"
            names.append(name)
        # A spreadsheet reads UTF-8 only after a byte-order mark, which other programs dislike.
        encoding = "utf-8-sig" if separator == ";" else "utf-8"
        rows = self.rows()
        with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
            writer = csv.writer(file, delimiter=separator, lineterminator="\n")
            writer.writerow(names)

            def write(values: Array) -> None:
                for new, (_, row) in zip(values.tolist(), islice(rows, len(values)), strict=True):
                    writer.writerow([*row, *(f"{each:.12g}".replace(".", point) for each in new)])

            yield write


def read_table(path: Path, least_columns: int = 2) -> Table:
    return Table(path, find_layout(path, least_columns))


@dataclass(frozen=True)
class TimeSteps:
    rate: float | None
    complaint: str | None

    @classmethod
    def of(cls, table: Table, column: int | None = None) -> "TimeSteps | None":
        """None if there are no times, or they are dates."""
        column = table.time_column() if column is None else column
        if column is None:
            return None
        usual, last, rows, uneven, first_uneven = math.nan, math.nan, 0, 0, 0
        try:
            for piece in table.pieces([column]):
                with np.errstate(invalid="ignore"):
                    steps = np.diff(piece[:, 0], prepend=last)
                if math.isnan(usual) and np.isfinite(steps).any():
                    usual = float(np.median(steps[np.isfinite(steps)]))
                off = np.flatnonzero(abs(steps - usual) > _UNEVEN * abs(usual))
                if off.size and not uneven:
                    first_uneven = rows + off[0]
                last, rows, uneven = piece[-1, 0], rows + len(piece), uneven + off.size
        except RecordingError:
            return None
        seconds = usual * table.seconds_in_unit(column)
        complaint = None
        if uneven:
            line = table.line_of(first_uneven)
            complaint = (
                f"{uneven:,} time steps differ from the usual {usual:g}, first at line {line}. "
                "The rows are taken as evenly spaced"
            )
        return cls(float(f"{1 / seconds:.9g}") if seconds > 0 else None, complaint)
