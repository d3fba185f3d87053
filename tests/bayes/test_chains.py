"""Running, saving and resuming chains."""

import json
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import garchmoments as gm
import simulate
from simulate import bayes
from simulate.bayes import metropolis, run
from simulate.bayes.diagnostics import mean_error
from simulate.bayes.peaks import Peaks
from tests.bayes import paper

Y = paper.returns(80, 1)
FIXTURE = Path(__file__).with_name("chains-format-1.npz")


def short(data=Y, **changes):
    options = {"mean": "zero", "draws": 450, "burn": 300, "chains": 2, "restarts": 0, "rng": 1}
    return bayes.sample(data, "garch", **options | {"diagnose": False} | changes)


@pytest.fixture(scope="module")
def whole():
    return short().to_numpy()


class TwoPeaks:
    """0.3·N(−gap, I/9) + 0.7·N(gap, I) in the plane."""

    size = 2

    def __init__(self, gap):
        self.gap = gap

    def height(self, x):
        left, right = x + self.gap, x - self.gap
        return np.logaddexp(math.log(2.7) - 4.5 * left @ left, math.log(0.7) - right @ right / 2)

    def __call__(self, x):
        return 0.0, self.height(x)


@pytest.mark.parametrize("gap", [0.5, 30.0], ids=["by steps and jumps", "by jumps alone"])
def test_peaks_get_their_shares(gap):
    target = TwoPeaks(gap)
    guess = Peaks(np.array([[gap, gap], [-gap, -gap]]), np.array([1.3 * np.eye(2), np.eye(2) / 4]))
    trace = metropolis.advance(
        target, metropolis.burn_in(target, guess, 1, 0, 600), 1, 0, 0, 30_000
    )
    below = np.repeat(trace.points[:, 0] < 0, trace.counts)[None]
    exact = 0.3 * stats.norm.cdf(3 * gap) + 0.7 * stats.norm.cdf(-gap)
    assert abs(below.mean() - exact) < 4 * mean_error(below) < 0.06


def test_the_search_finds_a_bekk_whose_series_exchange_their_memory():
    truth = gm.BEKK(omega=[[0.1, 0], [0, 0.1]], a=[[0.5, 0], [0, 0.2]], b=[[0, 0.9], [0.9, 0]])
    y = simulate.sample(truth, 500, rng=1).eps
    options = {"mean": "zero", "innovation": "normal", "restarts": 0, "diagnose": False}
    best = bayes.sample(y, "bekk", draws=8, burn=0, rng=1, **options).peaks.iloc[0]
    assert abs(best["b[y0,y1]"]) > 0.6 > best["b[y0,y0]"]


def test_the_seed_alone_fixes_the_draws(whole):
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(short(executor=pool).to_numpy(), whole)
    np.testing.assert_array_equal(short(workers=2).to_numpy(), whole)
    assert not np.array_equal(short(rng=2).to_numpy(), whole)
    assert not np.array_equal(*whole)


def test_chains_on_a_dask_cluster(whole):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "processes": False,
        "protocol": "tcp",
    }
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        np.testing.assert_array_equal(short(executor=client).to_numpy(), whole)


@pytest.mark.parametrize(("stop", "kept"), [(300, 0), (700, 0), (1200, 260)])
def test_an_interrupted_run_resumes_to_the_same_draws(whole, tmp_path, monkeypatch, stop, kept):
    monkeypatch.setattr(run, "_ROUND", 130)
    path = tmp_path / "chains.npz"

    def interrupt(done, total):
        assert total == 1500
        if done >= stop:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        short(checkpoint=path, progress=interrupt)
    if kept:
        np.testing.assert_array_equal(bayes.load(path).to_numpy(), whole[:, :kept])
    else:
        with pytest.raises(gm.DataError, match="no draws yet"):
            bayes.load(path)
    np.testing.assert_array_equal(short(checkpoint=path, rng=None).to_numpy(), whole)


def test_a_saved_run_gives_more_draws_or_fewer(whole, tmp_path):
    path = tmp_path / "chains.npz"
    short(draws=333).save(path)
    np.testing.assert_array_equal(short(checkpoint=path).to_numpy(), whole)
    np.testing.assert_array_equal(short(checkpoint=path, draws=50).to_numpy(), whole[:, :50])
    before = path.read_bytes()
    for change in ({"rng": 2}, {"burn": 1}, {"chains": 3}, {"priors": {"h0": 1}}, {"data": Y[1:]}):
        with pytest.raises(gm.DataError, match=r"chains\.npz"):
            short(checkpoint=path, **change)
    assert path.read_bytes() == before
    assert bayes.load(path).length == 450


def test_a_file_keeps_dates_and_results(pair, tmp_path):
    pair["dcc0"].save(tmp_path / "saved")
    loaded = bayes.load(tmp_path / "saved")
    assert loaded.draws.equals(pair["dcc0"].draws)
    assert loaded.marginal_likelihood() == pair["dcc0"].marginal_likelihood()
    assert loaded.paths(draws=9).correlation.mean.equals(
        pair["dcc0"].paths(draws=9).correlation.mean
    )


def test_format_1_still_loads():
    # Its stored likelihoods are checked against the paper's equations, not against our own.
    loaded, stored = bayes.load(FIXTURE), np.load(FIXTURE, allow_pickle=False)
    assert (loaded.name, loaded.chains, loaded.length, loaded.nobs) == ("BEKK", 2, 20, 38)
    named = dict(loaded.draws.iloc[-1]) | {"h0": 0.5}
    assert paper.loglik("bekk", named, stored["returns"]) == pytest.approx(stored["logliks1"][-1])
    assert str(loaded.paths().volatility.mean.index[0].date()) == "2020-01-03"


def test_bad_files_are_named_and_left_alone(tmp_path):
    path, stored = tmp_path / "bad.npz", dict(np.load(FIXTURE))

    def header(**changes):
        text = json.dumps(json.loads(stored["header"].tobytes()) | changes)
        return {"header": np.frombuffer(text.encode(), np.uint8)}

    for changes, words in [
        (header(format=2), "has format 2"),
        (header(model="ccc"), "damaged"),
        (header(priors={"nu": ["describe", []]}), "no continuous law"),
        ({"returns": 2 * stored["returns"]}, "do not match"),
        ({"counts0": stored["counts0"][1:]}, "wrong shape"),
        ({"points0": np.array([None])}, "damaged"),  # a pickle
    ]:
        np.savez(path, **stored | changes)
        with pytest.raises(gm.DataError, match=words):
            bayes.load(path)
    with pytest.raises(gm.DataError, match="cannot read"):
        bayes.load(tmp_path / "missing.npz")
    for content in (b"my notes", FIXTURE.read_bytes()[:-200]):
        path.write_bytes(content)
        with pytest.raises(gm.DataError, match="not a whole chain file"):
            short(checkpoint=path)
        assert path.read_bytes() == content


def test_poor_chains_warn_and_good_ones_do_not(recwarn):
    with pytest.warns(gm.GarchWarning, match="needs more draws: R-hat of .* effective sample size"):
        short(draws=40, diagnose=True)
    good = short(draws=12_000, innovation="normal", priors={"h0": 1, "beta": 0.5}, diagnose=True)
    assert good.warnings == []
    assert not [w for w in recwarn if w.category is gm.GarchWarning]
    assert 0.1 < good.acceptance < 0.5
    assert good.to_arviz().posterior["alpha"].shape == (2, 12_000)


def test_sampling_works_without_arviz(monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.warns(gm.GarchWarning, match=r"were not checked.*\[bayes\]"):
        posterior = short(diagnose=True)
    assert "No diagnostics" in str(posterior)
    assert math.isfinite(posterior.marginal_likelihood().error)
    with pytest.raises(ImportError, match="arviz"):
        posterior.to_arviz()


def test_returns_in_other_units_warn():
    with pytest.warns(gm.GarchWarning, match="suit returns in per cent"):
        short(Y / 100, draws=8, burn=0)


@pytest.mark.parametrize(
    ("model", "options", "error", "words"),
    [
        ("egarch", {}, gm.ParameterError, "the models are garch, ccc"),
        ("garch", {}, gm.DataError, "one series"),
        ("ccc", {"mean": "var(2)"}, gm.ParameterError, "at most one lag"),
        ("ccc", {"window": 3}, gm.ParameterError, "only VC"),
        ("ccc", {"priors": {"alpha": 0.1}}, gm.ParameterError, "no parameter 'alpha'"),
        ("ccc", {"priors": {"nu": 2}}, gm.ParameterError, "nu must lie"),
        ("ccc", {"priors": {"nu": stats.uniform(0, 1)}}, gm.ParameterError, "no mass"),
        ("ccc", {"priors": {"nu": stats.poisson(3)}}, gm.ParameterError, "continuous law"),
        ("dcc0", {"priors": {"alpha": 0.5, "beta": 0.6}}, gm.ParameterError, "leave room"),
        ("ccc", {"draws": 0}, gm.ParameterError, "draws"),
        ("ccc", {"draws": 10**9}, gm.TooLarge, "limit"),
    ],
)
def test_bad_choices(frame, model, options, error, words):
    with pytest.raises(error, match=words):
        bayes.sample(frame, model, **options)


def test_too_many_parameters():
    with pytest.raises(gm.TooLarge, match="limit for a chain is 200"):
        bayes.sample(np.random.default_rng(1).standard_normal((100, 9)), "bekk")
