"""The columns of a table, as numbers or as text, with the line that each row came from."""

from __future__ import annotations

import io
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, listing, unknown_name
from ..language.profile import Array
from . import cells, limits
from .headings import Heading, known_unit, parse_heading, words_of
from .layout import SPACE, Head, Layout, is_data, kinds, split
from .notes import Notes, counted
from .options import TableOptions

_LONGEST_FOOTER = 200
_EMPTY = ["", "NaN", "nan", "NAN", "NA", "N/A", "null"]  # the usual ones, so that the parser stays on its fast path


@dataclass
class Columns:
    """`data` holds a pandas Series for each heading. `marks` are the decimal marks that the table is known to use."""

    headings: list[Heading]
    data: list[Any]
    lines: NDArray[np.int64]
    options: TableOptions
    marks: set[str] = field(default_factory=lambda: {"point"})
    row_word: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def names(self, indices: Any = None) -> str:
        chosen = range(len(self.headings)) if indices is None else indices
        return listing((f"'{self.headings[index].written}'" for index in chosen), 12)

    def find(self, name: str) -> int:
        """The column with this heading, with or without its unit and in any case, or with this number from 1."""
        wanted = words_of(name)
        for same in (
            lambda heading: heading.written == name,
            lambda heading: heading.name == name,
            lambda heading: bool(wanted) and wanted in (words_of(heading.written), heading.words),
            lambda heading: bool(wanted) and words_of(re.sub(r"[(\[].*", "", heading.written)) == wanted,
        ):
            found = [index for index, heading in enumerate(self.headings) if same(heading)]  # type: ignore[no-untyped-call]
            if len(found) > 1:
                numbers = " and ".join(str(index + 1) for index in found)
                raise InputError(f"'{name}' names the columns {numbers}; give the number of one as its name.")
            if found:
                return found[0]
        if re.fullmatch(r"[0-9]{1,4}", name) and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        raise unknown_name("column", name, [heading.written for heading in self.headings])

    def kind(self, index: int) -> str:
        """'n' if the column starts with numbers, 's' with stamps, 'w' with words, or ' ' if it is empty."""
        series = self.data[index]
        first = series.first_valid_index()
        if first is None:
            return " "
        if series.dtype.kind in "iufM":
            return "s" if series.dtype.kind == "M" else "n"
        found = "".join(cells.kind_of(cells.tidy(str(cell))) for cell in series.iloc[first : first + 50].dropna())
        return max("snw", key=found.count) if found.strip() else "n"

    def unit(self, index: int) -> str | None:
        """The unit in the column's heading, or else the one written after its numbers."""
        series = self.data[index]
        if self.headings[index].unit or series.dtype.kind != "O":
            return self.headings[index].unit
        for cell in series.dropna().iloc[:50]:
            if suffix := cells.split_unit(cells.bare_number(cells.tidy(str(cell))))[1]:
                return known_unit(suffix)
        return None

    def numbers(self, index: int) -> Array:
        """A new array, with NaN for what is missing."""
        series = self.data[index]
        if series.dtype.kind in "iufb":
            values: Array = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            codes, texts = pd.factorize(series)
            values = np.append(self._parse(index, [cells.tidy(str(text)) for text in texts], codes), np.nan)[codes]
        values[np.isinf(values) | (values == self.options.missing)] = np.nan
        return values

    def _parse(self, index: int, texts: list[str], codes: Any) -> list[float]:
        def refuse(position: int, why: str) -> InputError:
            place = self.place(int((codes == position).argmax()))
            return InputError(f"'{texts[position][:60]}' in column {self.names([index])}, {place}, {why}.")

        unit = self.unit(index)
        numbers = {}
        for position, text in enumerate(texts):
            if text.lower() not in cells.MISSING_WORDS:
                numbers[position], suffix = cells.split_unit(cells.bare_number(text))
                if not cells.notations(numbers[position]) or (suffix and (unit is None or known_unit(suffix) != unit)):
                    raise refuse(position, f"is not a number{f' in {unit}' if unit and suffix else ''}")
        marks = {self.options.decimal} if self.options.decimal else cells.decimal_evidence(numbers.values())
        marks = marks or self.marks
        if len(marks) != 1:
            for position, number in numbers.items():
                readings = {cells.value_of(number, mark) for mark in cells.notations(number)}
                if len(readings) > 1 and not self._is_fixed_point(numbers.values()):
                    raise refuse(position, "may have a decimal or a thousands mark; set the option `decimal`")
        values = [np.nan] * len(texts)
        for position, number in numbers.items():
            possible = [mark for mark in cells.notations(number) if len(marks) != 1 or mark in marks]
            if not possible:
                raise refuse(position, f"is not a number with a decimal {min(marks)}; check the option `decimal`")
            values[position] = cells.value_of(number, possible[0])
        return values

    def _is_fixed_point(self, numbers: Any) -> bool:
        """With no comma in sight, a point in every number is the decimal point."""
        return not self.marks and all(number.count(".") == 1 and "," not in number for number in numbers)


def from_frame(frame: Any, options: TableOptions) -> Columns:
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError("Expected a DataFrame or Series with at least one row.")
    limits.check_shape(*frame.shape)
    named = [(name, frame.iloc[:, index]) for index, name in enumerate(frame.columns)]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        if isinstance(index, pd.PeriodIndex):
            named.insert(0, ("period start", index.to_timestamp()))
        elif index.name is not None or index.dtype.kind not in "iu":
            named.insert(0, ("time" if index.name is None or index.dtype.kind in "Mm" else index.name, index))
    headings, data = [], []
    for name, values in named:
        series = pd.Series(values).reset_index(drop=True)
        written = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        elapsed = series.dtype.kind == "m"
        headings.append(parse_heading(written, "s" if elapsed else ""))
        data.append(series.dt.total_seconds() if elapsed else series)
    return Columns(headings, data, np.arange(1, len(frame) + 1), options, row_word="row")


def from_text(text: bytes, head: Head, layout: Layout, options: TableOptions, notes: Notes) -> Columns:
    start = 0
    for _ in range(layout.first):
        start = text.index(b"\n", start) + 1
    sample = [row for row in head.rows[layout.first :] if is_data(kinds(row))]
    width = max(len(layout.headings), *map(len, sample))
    rows = text.count(b"\n", start, _end_of_data(text, start, head, sample, notes)) + 1
    limits.check_shape(rows, width)
    marks = cells.decimal_evidence(cells.bare_number(cell) for row in sample for cell in row)
    if options.decimal:
        marks = {options.decimal}
    elif head.delimiter == "," and not any("," in cell for row in sample for cell in row):
        marks = {"point"}
    frame = _parse_rows(text, start, rows, width, head, layout, marks)
    lines = np.arange(layout.first + 1, layout.first + 1 + len(frame))
    if len(frame) != rows and text.count(b'"', start):
        _refuse_open_quote(frame, lines)
    keep = _rows_of_data(frame, head, layout)
    if not keep.all():
        frame, lines = frame[keep].reset_index(drop=True), lines[keep]
    columns = Columns(list(layout.headings), [frame[index] for index in range(len(layout.headings))], lines, options)
    columns.marks = marks
    for index in range(len(layout.headings), frame.shape[1]):
        extra = frame[index].dropna()
        extra = extra[[bool(cells.tidy(str(cell))) for cell in extra]] if extra.dtype.kind == "O" else extra
        if len(extra):
            raise _too_wide(int(lines[extra.index[0]]), len(layout.headings))
    return columns


def _too_wide(line: int, width: int) -> InputError:
    return InputError(
        f"Line {line} has more cells than the table's {counted(width, 'column')}. A comma cannot be both the delimiter "
        "and part of a number; otherwise check the options `delimiter` and `header_line`."
    )


def _parse_rows(text: bytes, start: int, rows: int, width: int, head: Head, layout: Layout, marks: set[str]) -> Any:
    stream = io.BytesIO(text)
    stream.seek(start)
    spaced = head.delimiter == SPACE
    padded = (
        0
        if spaced
        else max(
            len(line) - len(line.rstrip(head.delimiter)) + len(row)
            for line, row in zip(head.lines[layout.first :], head.rows[layout.first :], strict=True)
        )
    )
    limits.check_shape(rows, padded)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # a column of mixed types is parsed cell by cell
            frame = pd.read_csv(
                stream,
                sep=r"\s+" if spaced else head.delimiter,
                names=range(max(width, padded) + 1),
                index_col=False,
                nrows=rows,
                decimal="," if marks == {"comma"} and head.delimiter != "," else ".",
                dtype=None if marks == {"point"} or (marks == {"comma"} and head.delimiter != ",") else object,
                na_values=_EMPTY,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (pd.errors.ParserError, OverflowError) as error:
        if place := re.search(r"fields in line (\d+)", str(error)):
            raise _too_wide(int(place[1]) + layout.first, len(layout.headings)) from None
        if place := re.search(r"inside string starting at row (\d+)", str(error)):
            raise InputError(f"Line {int(place[1]) + layout.first + 1} opens a quote that is never closed.") from None
        raise InputError(f"The table cannot be parsed: {error}") from None
    return frame


def _refuse_open_quote(frame: Any, lines: Any) -> None:
    """A stray quote swallows the rows after it; a remark of two lines does not."""
    for index in frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]]:
        for row, cell in frame[index].dropna().items():
            if isinstance(cell, str) and re.search(r"\n[-\d].*[,;\t]", cell):
                raise InputError(f"Line {lines[row]} opens a quote that runs on over the rows below it.")


def _rows_of_data(frame: Any, head: Head, layout: Layout) -> Any:
    """False for blank rows, comments, and the header again where files were joined."""
    keep = frame.notna().any(axis=1).to_numpy(copy=True)
    if frame[0].dtype.kind != "O":
        return keep
    preamble = {tuple(row) for row in head.rows[: layout.first]}
    starts = {row[0] for row in preamble if row}
    first = frame[0].to_numpy(dtype=object)
    plain = np.fromiter((type(cell) is not str or cell[:1].isdigit() for cell in first), bool, len(first))
    for row in np.flatnonzero(keep & (~plain | frame[0].isna().to_numpy())):
        start = "" if pd.isna(first[row]) else cells.tidy(first[row])
        if start and not kinds([start]) and start.lower() not in cells.MISSING_WORDS:
            keep[row] = False
        elif not start or start in starts:
            written = ["" if pd.isna(cell) else cells.tidy(str(cell)) for cell in frame.iloc[row]]
            while written and not written[-1]:
                written.pop()
            keep[row] = bool(written) and tuple(written) not in preamble
    return keep


def _end_of_data(text: bytes, start: int, head: Head, sample: list[list[str]], notes: Notes) -> int:
    """Where the last row of data ends: before any legend, totals or row that was cut off."""
    usual = kinds(sample[len(sample) // 2])
    delimiter = head.delimiter.encode()
    end, skipped = len(text), []
    for _ in range(limits.MAX_ROWS):
        begin = max(text.rfind(b"\n", start, end) + 1, start)
        line = text[begin:end]
        if line.strip(delimiter + b' \t"'):
            row = split(line[:100_000].decode(errors="replace"), head.delimiter)
            found = kinds(row)
            labelled = found.lstrip()[:1] == "w" and usual[len(found) - len(found.lstrip()) :][:1] != "w"
            cut_off = end == len(text) and head.delimiter != SPACE and line.count(delimiter) < len(usual) - 1
            unstamped = usual[:1] == "s" and found[:1] == " "
            if (
                begin == start
                or len(skipped) > _LONGEST_FOOTER
                or (is_data(found) and not (labelled or cut_off or unstamped))
            ):
                break
            skipped.append((line[:60].decode(errors="replace"), is_data(found)))
        if begin == start:
            break
        end = begin - 1
    if skipped:
        say = notes.warn if any(numeric for _, numeric in skipped) else notes.add
        say(f"Ignored {counted(len(skipped), 'line')} below the table, from '{skipped[-1][0]}'.")
    return end
