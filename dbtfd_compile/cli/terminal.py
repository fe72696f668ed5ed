"""All that reaches the terminal. Text is shown as it is, and never read as markup."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import TYPE_CHECKING, TextIO

from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting.text import Table
from dbtfd_compile.storage.documents import json_text

if TYPE_CHECKING:
    from rich.console import JustifyMethod, RenderableType

    from dbtfd_compile.passes.ir.problem import Progress

_SPELLINGS = {
    "√": "sqrt-",
    "≤": "<=",
    "≥": ">=",
    "±": "+-",
    "µ": "u",
    "⟩": ">",
    "⟨": "<",
    "×": "x",
    "→": "->",
    "†": "^-1",
    "…": "...",
    "─": "-",
    "│": "|",
    "┼": "+",
    "·": "*",
}
_INDENT = _COLUMN_GAP = 2
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


@dataclass(frozen=True)
class Line:
    """A paragraph, in one of Rich's styles."""

    text: str
    style: str = ""


def warning(text: str) -> Line:
    return Line(f"Warning: {text}", "yellow")


def show(*parts: Table | Line) -> None:
    """Print lines and tables to standard output. Empty tables are left out."""
    from rich.console import Console

    # Rendered aside, so that `write` alone deals with a closed pipe or a full disk.
    page, colour = io.StringIO(), Console().is_terminal
    console = Console(file=page, force_terminal=colour, markup=False, emoji=False, highlight=False)
    after_table = False
    for part in parts:
        if isinstance(part, Line):
            # A terminal would break a long line within a number. A file gets it whole.
            gap = "\n" if after_table else ""
            console.print(gap + _printable(part.text), style=part.style, soft_wrap=not colour)
            after_table = False
        elif part.rows:
            console.print("\n" + _printable(part.title), style="bold")
            console.print(_rich_table(part, console.width))
            after_table = True
    write("".join(f"{line.rstrip()}\n" for line in page.getvalue().splitlines()))


def _rich_table(table: Table, width: int) -> RenderableType:
    from rich import console, padding, text
    from rich import table as tables

    cells = [[_printable(cell) for cell in row] for row in (table.columns, *table.rows)]
    pieces: list[RenderableType] = []
    for widths in _bands(cells, table.align, width - _INDENT):
        grid = tables.Table(
            box=None, show_header=any(table.columns), header_style="cyan", pad_edge=False
        )
        for index in widths:
            number = table.align[index] == "r"
            side: JustifyMethod = "right" if number else "left"
            grid.add_column(
                cells[0][index], justify=side, no_wrap=number, overflow="fold", width=widths[index]
            )
        for row in cells[1:]:
            grid.add_row(*(text.Text(row[index]) for index in widths))
        pieces += ["", grid] if pieces else [grid]
    notes = [text.Text(_printable(note), "dim") for note in table.notes]
    return padding.Padding(console.Group(*pieces, *notes), (0, 0, 0, _INDENT), expand=False)


def _bands(cells: Sequence[Sequence[str]], align: str, width: int) -> list[dict[int, int]]:
    """Columns with their widths, in groups that fit, each led by the first.

    A column of numbers is never wrapped, and one of text only between words.
    """
    columns = list(zip(*cells, strict=True))
    full = [max(map(len, column)) for column in columns]
    needs = list(full)
    for index, column in enumerate(columns):
        if align[index] == "l":
            longest_word = max(map(len, " ".join(column).split()), default=0)
            needs[index] = min(full[index], max(min(longest_word, width // 2), width // 4))

    def room_left(band: dict[int, int]) -> int:
        return width - sum(band.values()) - _COLUMN_GAP * (len(band) - 1)

    bands = [{0: needs[0]}]
    for index in range(1, len(needs)):
        if len(bands[-1]) > 1 and room_left(bands[-1]) < _COLUMN_GAP + needs[index]:
            bands.append({0: needs[0]})
        bands[-1][index] = needs[index]
    for band in bands:
        for index in sorted(band, key=full.__getitem__):
            band[index] = min(full[index], band[index] + max(room_left(band), 0))
    return bands


def write_lines(text: str, *, aside: bool) -> None:
    """Text that is laid out already. It goes `aside`, to standard error, to keep clear of JSON."""
    text = "".join(f"{_printable(line)}\n" for line in text.splitlines())
    if aside:
        _send(sys.stderr, text)
    else:
        write(text)


def write_json(value: object) -> None:
    write(json_text(value))


def complain(message: str) -> None:
    """One line on standard error."""
    _send(sys.stderr, _printable(message) + "\n")


def write(text: str) -> None:
    error = _send(sys.stdout, text)
    # A reader that has left, as `head` does, is no failure: the exit status still tells the truth.
    if error is not None and not isinstance(error, BrokenPipeError):
        raise InputError(f"Cannot write to standard output: {error.strerror}.")


def _send(stream: TextIO | None, text: str) -> OSError | None:
    if stream is not None:
        try:
            stream.write(text)
            stream.flush()
        except OSError as error:
            # Otherwise Python fails again, loudly, when it flushes the stream at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            return error
    return None


@contextmanager
def working() -> Iterator[Progress]:
    """A progress bar on standard error, if that is a terminal. Stray prints go there too."""
    from rich import console, progress

    screen = console.Console(stderr=True)
    with redirect_stdout(sys.stderr):
        if not screen.is_interactive:
            yield lambda task, share: None
            return
        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(*columns, console=screen, transient=True) as bar:
            # The total is out of reach, because Rich stops the clock of a finished task.
            handle = bar.add_task("Starting", total=1.001)
            yield lambda task, share: bar.update(
                handle, description=_printable(task), completed=min(share, 1)
            )


def tolerate_any_encoding() -> None:
    """Spell out β and the like on a terminal that cannot show them."""
    codecs.register_error("dbtfd-spell", _spell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="dbtfd-spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    fallback = name.split()[-1].lower() if name.startswith("GREEK") else ascii(character)[1:-1]
    return _SPELLINGS.get(character, fallback), error.start + 1


def _printable(text: str) -> str:
    """One line without control codes, spelled out now so that columns still line up."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return _CONTROL.sub(" ", text).encode(encoding, "dbtfd-spell").decode(encoding)
