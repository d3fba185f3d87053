"""The table of tests, its bootstrap, and bad input."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import garchmoments as gm
import simulate
from simulate import diagnostics
from simulate.diagnostics import diagnose

MARGIN = gm.GARCH(omega=0.1, alpha=0.2, beta=0.7)
MOVING = gm.VC(margins=[MARGIN] * 2, corr=0.3, alpha=0.2, beta=0.75)
Y = pd.DataFrame(simulate.sample(MOVING, 1000, rng=2).eps[0], columns=["a", "<b>"])


@pytest.fixture(scope="module")
def fit():
    return simulate.fit(Y, gm.VC)


def test_the_data_reject_what_the_true_model_removes(fit):
    before, after = diagnose(Y).to_frame(), diagnose(fit).to_frame()
    assert before.test.nunique() == after.test.nunique() == 12
    clustering = before.test.isin(["McLeod–Li", "ARCH LM", "QARCH LM", "BDS"])
    assert (before.pvalue[clustering] < 1e-3).all()
    own = ~after.of.str.startswith("CCC")
    assert (after.pvalue[own] > 0.01 / own.sum()).all()  # Bonferroni
    assert after.rule_of_thumb[own].all()
    assert before.test[before.rule_of_thumb].tolist() == ["likelihood ratio"]
    assert after.pvalue.iloc[-1] < 1e-6


def test_units_and_location_change_nothing():
    found, expected = diagnose(Y * [1e-3, 50] + [1e-4, 2]), diagnose(Y)
    statistics = [[row.statistic for row in table] for table in (found, expected)]
    assert statistics[0] == pytest.approx(statistics[1], rel=1e-4)


def test_it_prints_and_exports(fit):
    found = diagnose(fit)
    assert "rule of thumb" in found.to_text()
    assert "<b>" not in found.to_html().replace("<p><b>", "")
    assert len(json.loads(json.dumps(found.to_dict()))["rows"]) == len(found)
    with pytest.raises(gm.ParameterError, match="results"):
        _ = found.pvalue


@pytest.mark.parametrize("family", [gm.BEKK, gm.DCC, gm.OrthogonalGARCH, gm.FactorGARCH])
def test_any_fit_is_tested_and_bootstrapped(family):
    found = diagnose(simulate.fit(Y[:400], family), bootstrap=2, rng=1)
    assert all(np.isfinite(row.statistic) and 0 < row.bootstrap_pvalue <= 1 for row in found)
    assert not any("failed" in note for note in found.notes)


def test_the_bootstrap_rejects_constant_correlation_and_does_not_depend_on_workers(fit):
    tests = ["correlation_ratio", "mcleod_li"]
    alone = diagnose(fit, tests, bootstrap=9, rng=3)
    with ThreadPoolExecutor(2) as executor:
        shared = diagnose(fit, tests, bootstrap=9, rng=3, executor=executor)
    assert alone.rows == shared.rows
    assert alone[0].bootstrap_pvalue == 0.1


def test_permutations_give_the_asymptotic_pvalue_on_normal_data():
    x = np.random.default_rng(4).standard_normal(1000)
    for row in diagnose(x, ["ljung_box", "robust_box_pierce", "runs"], bootstrap=400, rng=1):
        # Four binomial errors, and the lattice of the number of runs.
        assert row.bootstrap_pvalue == pytest.approx(row.pvalue, abs=4 * 0.5 / 20 + 0.03)


def test_a_checkpoint_is_not_reused_for_other_data(tmp_path):
    options = {"bootstrap": 5, "rng": 1, "checkpoint": tmp_path / "runs"}
    assert diagnostics.runs(Y, **options).rows == diagnostics.runs(Y, **options).rows
    with pytest.raises(gm.GarchError):
        diagnostics.runs(Y[1:], **options)


def test_what_does_not_apply_is_left_out_and_named():
    found = diagnose(Y.a[:35])
    assert "QARCH LM" not in set(found.to_frame().test)
    assert [note for note in found.notes if "Left out" in note and "QARCH" in note]


@pytest.mark.filterwarnings("ignore:.*two values")
def test_constant_squares_have_no_statistic():
    found = diagnose(np.tile([1.0, -1.0], 50), ["mcleod_li", "arch_lm"], bootstrap=3, rng=1)
    assert all(np.isnan(row.statistic) and row.bootstrap_pvalue is None for row in found)
    assert json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: diagnose(Y, "ljung"), "ljung_box"),
        (lambda: diagnose(Y, lags=0), "lags"),
        (lambda: diagnose(Y, lags=400), "too few rows"),
        (lambda: diagnose(Y, boot=9), "no option 'boot'"),
        (lambda: diagnose(Y, bootstrap=-1), "bootstrap"),
        (lambda: diagnose(Y.assign(c=1.0)), "constant"),
        (lambda: diagnose(Y.where(Y.a < 2)), "row"),
        (lambda: diagnostics.tse_lm(Y.a), "two series"),
        (lambda: diagnostics.ljung_box(Y, of="cubes"), "of must"),
        (lambda: diagnostics.qarch_lm(np.tile(Y.a, 10), 60), "limit"),
        (lambda: diagnostics.bds(Y, distance=0), "distance"),
        (lambda: diagnostics.bds(np.tile(Y.a, 101)), "at most"),
        (lambda: diagnostics.correlation_ratio(Y, gm.BEKK), "against"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(gm.GarchError, match=words):
        call()
