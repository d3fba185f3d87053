"""``garchmoments compare``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from garchmoments.cli.common import AsJson, AsLatex, PlotFile, show
from garchmoments.errors import ParameterError

_MODELS = (
    "Names with commas between: garch, ccc, dcc, dcc1, dcc2, vc, scalar-bekk, bekk; without "
    "--bayes also diagonal-bekk and any model of fit. By default those that suit the data."
)
_MEAN = "zero, constant, ar1 or var1. By default constant, and var1 with --bayes."
_LAW = "normal or t. By default normal, and t with --bayes."
_DAYS = "--day-first/--month-first"


def compare(
    file: Annotated[Path, typer.Argument(help="Returns or prices, in CSV, TSV or xlsx.")],
    prices: Annotated[bool, Option("--prices", help="Use 100 times the log differences.")] = False,
    models: Annotated[str | None, Option(help=_MODELS)] = None,
    bayes: Annotated[bool, Option("--bayes", help="Rank by Bayes factors.")] = False,
    criterion: Annotated[str | None, Option(help="bic (the default) or aic.")] = None,
    mean: Annotated[str | None, Option(help=_MEAN)] = None,
    law: Annotated[str | None, Option("--law", "--innovation", help=_LAW)] = None,
    estimator: Annotated[str | None, Option(help="bridge (the default) or harmonic.")] = None,
    draws: Annotated[int | None, Option(help="Draws kept from each chain.")] = None,
    burn: Annotated[int | None, Option(help="Draws that tune each chain first.")] = None,
    chains: Annotated[int | None, Option(help="Chains for each model; by default 4.")] = None,
    seed: Annotated[int | None, Option(help="The chains' seed; by default 0.")] = None,
    workers: Annotated[int | None, Option(help="Processes that run the chains.")] = None,
    checkpoint: Annotated[Path | None, Option(help="A folder to save and resume chains.")] = None,
    columns: Annotated[str | None, Option(help="The series to use, by name: a,b.")] = None,
    missing: Annotated[str, Option(help="Rows with gaps: holidays, drop or error.")] = "holidays",
    header: Annotated[bool | None, Option(help="Whether the file has a header.")] = None,
    delimiter: Annotated[str | None, Option(help="The character between cells.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None,
    dayfirst: Annotated[bool | None, Option(_DAYS, help="How to read 01/02/2024.")] = None,
    encoding: Annotated[str | None, Option(help="The file's code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    as_json: AsJson = False,
    as_latex: AsLatex = False,
    plot: PlotFile = None,
) -> None:
    """Rank models of a file's returns. --plot draws the paths of the best one."""
    import simulate
    from garchmoments.display.plots import check_picture_file, save_plot

    chained = _given(estimator=estimator, draws=draws, burn=burn, chains=chains, seed=seed)
    chained |= _given(workers=workers, checkpoint=checkpoint)
    if chained and not bayes:
        raise ParameterError(f"--{next(iter(chained))} needs --bayes")
    if bayes and criterion is not None:
        raise ParameterError("give --bayes or --criterion, not both")
    if as_json and as_latex:
        raise ParameterError("give --json or --latex, not both")
    if plot is not None:
        check_picture_file(plot)

    reading = _given(header=header, delimiter=delimiter, decimal=decimal, dayfirst=dayfirst)
    reading |= _given(missing=missing, encoding=encoding, sheet=sheet)
    names = None if columns is None else [name.strip() for name in columns.split(",")]
    data = simulate.read_returns(file, prices, columns=names, **reading)
    options = _given(mean=mean, innovation=law, criterion=criterion)
    if bayes:
        options |= {"method": chained.pop("estimator", "bridge"), "rng": chained.pop("seed", 0)}
        # The table's notes carry the diagnostics.
        result = simulate.bayes.compare(data, models, diagnose=False, **options, **chained)
    else:
        result = simulate.bayes.information_criteria(data, models, **options)
    show(result, as_json, as_latex)
    if plot is not None:
        save_plot((result.posteriors if bayes else result.fits)[result.best].plot, plot)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
