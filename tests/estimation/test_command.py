import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import garchmoments as gm
import simulate
from garchmoments.cli.main import app
from tests.estimation.models import DCC

Y = simulate.sample(DCC, 600, rng=1).eps[0]


@pytest.fixture
def run(tmp_path):
    prices = np.exp(np.vstack([[0, 0], Y.cumsum(axis=0)]) / 100)
    dates = pd.bdate_range("2020-01-01", periods=len(prices), name="date")
    pd.DataFrame(prices, dates, ["a", "b"])[::-1].to_csv(tmp_path / "p.csv", sep=";", decimal=",")

    def run(*arguments):
        words = ["fit", str(tmp_path / "p.csv"), "--prices", *map(str, arguments)]
        return CliRunner().invoke(app, words, catch_exceptions=False).stdout

    return run


def test_the_command_gives_the_fit_of_the_library(run, tmp_path):
    options = "--model", "vc", "--margins", "gjr,garch", "--mean", "ar1", "--law", "t"
    shown = json.loads(run(*options, "--json", "--save", tmp_path / "fit.json"))
    expected = simulate.fit(Y, gm.VC, [gm.GJR, gm.GARCH], mean=1, innovation=gm.StudentT)
    assert shown["loglik"] == pytest.approx(expected.loglik, abs=1e-6)
    assert simulate.load_fit(tmp_path / "fit.json").params.to_dict() == shown["params"]


def test_text_and_latex(run):
    assert run().startswith("DCC-GARCH(1,1) fit")
    assert r"\textbf{GARCH(2,0) fit}" in run("--columns", "b", "--order", "2,0", "--latex")


def test_a_picture(run, tmp_path):
    pytest.importorskip("matplotlib")
    run("--plot", tmp_path / "fit.png")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_data_are_never_overwritten(run, tmp_path):
    with pytest.raises(gm.ParameterError, match="holds the data"):
        run("--save", tmp_path / "p.csv")
