"""A study's checkpoint file, format 1: a line of JSON that names it, then one for each replication.

The first line is written atomically and the others are appended, so a crash can tear only the
last line, whose replication runs again.
"""

from __future__ import annotations

import base64
import dataclasses
import functools
import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from garchmoments.errors import DataError
from garchmoments.textfile import write_atomically
from simulate.studies.record import Failure

FORMAT = 1
_KIND = "garchmoments study"


def _encoded(value: Any) -> Any:
    """Plain data as JSON that keeps every type and every bit."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufcU":
        raw = base64.b64encode(value.tobytes()).decode()
        tag = "array" if isinstance(value, np.ndarray) else "scalar"
        return {tag: [value.dtype.str, value.shape, raw]}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return [_encoded(x) for x in value]
    if type(value) is tuple:
        return {"tuple": [_encoded(x) for x in value]}
    if type(value) is dict:
        return {"dict": [[_encoded(k), _encoded(v)] for k, v in value.items()]}
    raise DataError(
        f"a checkpoint cannot hold a {type(value).__name__}: let the task return numbers, text, "
        "None and NumPy arrays, in plain lists, tuples and dicts"
    )


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(x) for x in value]
    if not isinstance(value, dict):
        return value
    ((tag, body),) = value.items()
    if tag == "tuple":
        return tuple(_decoded(body))
    if tag == "dict":
        return dict(_decoded(body))
    dtype, shape, raw = body
    array = np.frombuffer(base64.b64decode(raw), np.dtype(dtype)).reshape(shape).copy()
    return array[()] if tag == "scalar" else array


def _described(value: Any) -> Any:
    """What identifies a task or a case from one run of a program to the next."""
    if isinstance(value, functools.partial):
        return _described([value.func, value.args, sorted(value.keywords.items())])
    if isinstance(value, list | tuple):
        return [_described(x) for x in value]
    if isinstance(value, dict):
        return _described(list(value.items()))
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if dataclasses.is_dataclass(value):
        return _described(
            [type(value), *(getattr(value, f.name) for f in dataclasses.fields(value))]
        )
    if hasattr(value, "__array__") and np.asarray(value).dtype.kind in "biufc":
        return _encoded(np.asarray(value))
    words = repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)
    return type(value).__qualname__ if " at 0x" in words else words


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(_described(value)).encode()).hexdigest()[:16]


class Checkpoint:
    """The file of one task, with its ``seed`` and the outcomes that are ``done``."""

    def __init__(
        self, path: str | os.PathLike[str], task: Any, cases: Sequence[Any] | None
    ) -> None:
        self.path, self._task, self._cases = Path(path), _digest(task), cases
        self.seed: int | None = None
        self.done: dict[int, Any] = {}
        self._whole = 0
        try:
            with open(self.path, "rb") as file:
                self._read(file)
        except FileNotFoundError:
            pass
        except OSError as error:
            raise DataError(f"cannot read {path}: {error.strerror}") from error

    def _read(self, file: Any) -> None:
        first = file.readline(1000)
        if not first:
            return
        try:
            header = json.loads(first)
            known = header["kind"] == _KIND and isinstance(header["seed"], int)
        except (ValueError, TypeError, KeyError):
            known = False
        if not known:
            raise DataError(f"{self.path} is not the checkpoint of a study; it is left as it is")
        if header.get("format") != FORMAT:
            found = f"{header.get('format')!r:.40}"
            raise DataError(f"{self.path} has format {found}; this release reads format {FORMAT}")
        if header.get("task") != self._task:
            raise DataError(f"{self.path} belongs to another task, or to other arguments of it")
        self.seed, self._whole = header["seed"], len(first)
        for number, line in enumerate(file, 2):
            if line.endswith(b"\n"):
                self._take(line, number)
                self._whole += len(line)

    def _take(self, line: bytes, number: int) -> None:
        try:
            row = json.loads(line)
            index, case = int(row["index"]), row["case"]
            failed = "failure" in row
            outcome = Failure(index, *row["failure"]) if failed else _decoded(row["result"])
        except (ValueError, TypeError, KeyError, RecursionError):
            raise DataError(f"line {number} of {self.path} is damaged; delete that line") from None
        if (self._cases is None or index < len(self._cases)) and case != self._case(index):
            raise DataError(f"{self.path} holds another case for replication {index}")
        self.done[index] = outcome

    def _case(self, index: int) -> str | None:
        return None if self._cases is None else _digest(self._cases[index])

    def begin(self, seed: int) -> None:
        """Start a new file, or go on from the last whole line of an old one."""
        if self.seed is None:
            header = {"kind": _KIND, "format": FORMAT, "task": self._task, "seed": seed}
            write_atomically(self.path, json.dumps(header) + "\n")
        elif seed != self.seed:
            raise DataError(f"{self.path} was made with the seed {self.seed}, not {seed}")
        elif self.path.stat().st_size > self._whole:
            os.truncate(self.path, self._whole)

    def add(self, outcomes: Iterable[tuple[int, Any]]) -> None:
        """Append finished replications."""
        try:
            with open(self.path, "ab") as file:
                for index, outcome in outcomes:
                    row: dict[str, Any] = {"index": index, "case": self._case(index)}
                    if isinstance(outcome, Failure):
                        row["failure"] = dataclasses.astuple(outcome)[1:]
                    else:
                        row["result"] = _encoded(outcome)
                    file.write(json.dumps(row).encode() + b"\n")
        except OSError as error:
            raise DataError(f"cannot write {self.path}: {error.strerror}") from error
