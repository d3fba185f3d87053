"""A converted model filters the data to the variances that ``arch`` itself reports."""

import numpy as np
import pytest
from arch import univariate as au

import garchmoments as gm
import simulate

DATA = simulate.sample(gm.GARCH(omega=1e-5, alpha=0.1, beta=0.8), 600, rng=0).eps[0, :, 0]


@pytest.mark.parametrize(
    ("process", "parameters"),
    [
        (au.GARCH(2, 0, 1), [0.1, 0.05, 0.05, 0.7]),
        (au.ARCH(2), [0.1, 0.2, 0.3]),
        (au.GARCH(1, 2, 1), [0.1, 0.05, 0.1, 0.02, 0.7]),
        (au.GARCH(1, 1, 1, power=1.0), [0.1, 0.05, 0.1, 0.7]),
        (au.APARCH(1, 1, 1), [0.1, 0.1, 0.3, 0.7, 1.4]),
        (au.APARCH(2, 1, 1, delta=1.5), [0.1, 0.1, 0.05, 0.3, 0.7]),
        (au.APARCH(2, 2, 1, common_asym=True), [0.1, 0.1, 0.05, 0.3, 0.7, 1.4]),
        (au.HARCH([1, 5]), [0.1, 0.2, 0.3]),
        (au.FIGARCH(truncation=100), [0.1, 0.2, 0.4, 0.5]),
        (au.FIGARCH(p=0, power=1.0, truncation=100), [0.1, 0.4, 0.3]),
        (au.ConstantVariance(), [0.5]),
    ],
)
def test_conversion(process, parameters):
    source = au.ZeroMean(DATA, volatility=process, distribution=au.StudentsT(), rescale=True)
    source.fit(disp="off", show_warning=False, options={"maxiter": 1})
    result = source.fix([*parameters, 8.0])
    assert source.scale == 100
    model = gm.from_arch(result)
    assert model.innovation == gm.StudentT(nu=8.0)
    want = (result.conditional_volatility / 100) ** 2
    np.testing.assert_allclose(np.ravel(simulate.filter(model, DATA).h)[300:], want[300:])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (au.ZeroMean(100 * DATA, volatility=au.EGARCH()), "EGARCH"),
        (au.ZeroMean(100 * DATA, volatility=au.GARCH(), distribution=au.SkewStudent()), "Skew"),
        (au.ARCHInMean(100 * DATA, volatility=au.GARCH()), "in-mean"),
    ],
)
def test_what_has_no_counterpart_is_refused(source, message):
    with pytest.raises(gm.ParameterError, match=message):
        gm.from_arch(source.fit(disp="off", show_warning=False))
    with pytest.raises(gm.ParameterError, match="result of an arch fit"):
        gm.from_arch(source)
