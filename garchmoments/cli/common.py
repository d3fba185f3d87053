"""What the commands share: where a model comes from, and how a result is printed."""

from __future__ import annotations

import json
from importlib import resources
from pathlib import Path
from typing import Annotated, Any

import typer

from garchmoments.errors import ParameterError
from garchmoments.models.base import Model
from garchmoments.models.files import load_model

_FOLDER = resources.files("garchmoments.cli") / "examples"
EXAMPLES = sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir())

ModelFile = Annotated[
    Path | None,
    typer.Argument(metavar="MODEL", help="A TOML or JSON model file.", show_default=False),
]
Example = Annotated[
    str | None,
    typer.Option("--example", metavar="NAME", help=f"A bundled model: {', '.join(EXAMPLES)}."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AsLatex = Annotated[bool, typer.Option("--latex", help="Print LaTeX.")]
PlotFile = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Save a picture (PNG, PDF or SVG).")
]


def chosen_model(file: Path | None, example: str | None) -> Model:
    """The model in ``file``, or the bundled one."""
    if (file is None) == (example is None):
        raise ParameterError(
            f"give either a model file or --example, one of: {', '.join(EXAMPLES)}"
        )
    if file is not None:
        return load_model(file)
    if example not in EXAMPLES:
        raise ParameterError(f"unknown example {example!r:.80}; known: {', '.join(EXAMPLES)}")
    with resources.as_file(_FOLDER / f"{example}.toml") as path:
        return load_model(path)


def show(result: Any, as_json: bool = False, as_latex: bool = False) -> None:
    """Print a Displayable result, which has ``to_dict`` for JSON."""
    if as_json and as_latex:
        raise ParameterError("give --json or --latex, not both")
    if as_json:
        typer.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        typer.echo(result.to_latex() if as_latex else result.to_text())
