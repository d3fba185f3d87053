"""The options of the commands that read a file of returns."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

ReturnsFile = Annotated[Path, Argument(help="Returns or prices, in CSV, TSV or xlsx.")]
Prices = Annotated[bool, Option("--prices", help="Use 100 times the log differences.")]
Columns = Annotated[str | None, Option(help="The series to use, by name: a,b.")]
Missing = Annotated[str, Option(help="Rows with gaps: holidays, drop or error.")]
Header = Annotated[bool | None, Option(help="Whether the file has a header.")]
Delimiter = Annotated[str | None, Option(help="The character between cells.")]
DecimalMark = Annotated[str | None, Option(help="The decimal mark: . or ,")]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
]
Encoding = Annotated[str | None, Option(help="The file's code page, such as cp1250.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]

_OPTIONS = ("prices", "missing", "header", "delimiter", "decimal", "dayfirst", "encoding", "sheet")


def read(file: Path, given: dict[str, Any]) -> Any:
    """The returns in ``file``, under the reading options among a command's parameters."""
    import simulate

    columns = given["columns"] and [name.strip() for name in given["columns"].split(",")]
    return simulate.read_returns(file, columns=columns or None, **{k: given[k] for k in _OPTIONS})
