import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from garchmoments import DataError, GarchWarning
from simulate.data import as_returns

Y = np.random.default_rng(0).standard_normal((60, 3))
DATES = pd.bdate_range("2020-01-01", periods=60)
FRAME = pd.DataFrame(Y, index=DATES, columns=list("abc"))


def changed(row, column, value):
    y = Y.copy()
    y[row, column] = value
    return y


@pytest.mark.parametrize(
    "data", [Y, Y.tolist(), np.asfortranarray(Y), Y[None], FRAME, FRAME.astype("Float64")]
)
def test_every_container_gives_the_same_array(data):
    values = as_returns(data).values
    assert values.flags.c_contiguous
    np.testing.assert_array_equal(values, Y)


def test_labels_and_dates_are_kept():
    assert as_returns(Y).labels == ("y0", "y1", "y2")
    returns = as_returns(FRAME["b"])
    assert returns.labels == ("b",)
    assert returns.dates.equals(DATES)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (changed(7, 2, np.nan), "NaN in row 7, column 2"),
        (changed(0, 1, -np.inf), "infinity in row 0, column 1"),
        (np.ma.masked_equal(changed(3, 0, 9), 9), "NaN in row 3"),
        (FRAME.shift(), r"row 0 \(2020-01-01.*'a'"),
        (changed(slice(None), 1, 0.1), "'y1' is constant"),
        (changed(slice(None), 2, -3 * Y[:, 0]), "'y0' and 'y2' are duplicates"),
        (changed(slice(None), 2, Y[:, 0] + Y[:, 1]), "collinear"),
        (Y.T, "transposed"),
        (Y[:5], "too few rows"),
        ([], "no returns"),
        (Y + 1j, "real numbers"),
        ([[1, 2], [3]], "real numbers"),
        ("returns.csv", "read_returns"),
        (np.stack([Y, Y]), "one path at a time"),
        (FRAME.reset_index(), "make it the index"),
        (FRAME[::-1], "newest first"),
        (FRAME[["a", "a"]], "duplicated"),
    ],
)
def test_bad_input_is_named(data, message):
    with pytest.raises(DataError, match=message):
        as_returns(data, least=10, strict=True)


def test_prices_warn():
    with pytest.warns(GarchWarning, match="looks like prices"):
        as_returns(100 + Y[:, 0].cumsum())


def test_arrays_do_not_load_pandas():
    code = "import sys, simulate.data as d; d.as_returns([1, 2]); sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_dates_as_text_must_run_forwards_too():
    series = pd.Series([0.1, -0.2, 0.3], index=["2020-01-03", "2020-01-02", "2020-01-01"])
    with pytest.raises(DataError, match="newest first"):
        as_returns(series)


def test_a_dummy_is_named_in_a_fit():
    with pytest.warns(GarchWarning, match="two values"):
        as_returns(np.arange(40) % 5 // 4, strict=True)
