import numpy as np
import pandas as pd
import pytest

from garchmoments import DataError, GarchWarning, TooLarge
from simulate import read_returns
from simulate.data import grid

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.to_datetime(["2020-01-10", "2020-01-13", "2020-01-14", "2020-02-03"])
VALUES = np.array([[1234.5, 0.25], [-1250.25, -0.5], [999.0, 0.125], [1100.75, 1.5]])


def table(date="%Y-%m-%d", number=str, sep=",", header=("date", "café", "b"), step=1):
    rows = [[d.strftime(date), *map(number, row)] for d, row in zip(DATES, VALUES, strict=True)]
    return "".join(sep.join(row) + "\n" for row in [header, *rows[::step]])


def german(x):
    return f"{x:,}".translate(str.maketrans(".,", ",."))


CLEAN = table()


@pytest.fixture
def read(tmp_path):
    def read(content, *args, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_returns(path, *args, **options)

    return read


def assert_clean(frame):
    assert list(frame.columns) == ["café", "b"]
    assert list(frame.index) == list(DATES)
    np.testing.assert_array_equal(frame, VALUES)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be")),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\n", ",,\n") + ",,,,\n",
        "Daily returns, 2020\nMultiplier:,1,1\n\n" + CLEAN,
        "2020-03-01\n" + CLEAN,
        CLEAN.removeprefix("date,"),
        "sep=;\n" + table(sep=";", number=german, date="%d.%m.%Y"),
        table(sep="\t"),
        table(sep="   "),
        table(step=-1),
        table(number=lambda x: f'"{x:,}"'),
        table(number=lambda x: f"{x:,}".replace(",", "\u202f").replace("-", "−")),
        table(number=lambda x: f"({-x})" if x < 0 else f"${x}"),
        *(table(date=f) for f in ("%d/%m/%Y", "%m/%d/%y", "%Y%m%d", "%d%b%Y", '"%B %d, %Y"')),
        table(date="%Y-%m-%d 00:00:00-05:00"),
    ],
)
def test_files_as_people_save_them(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "cp1252"),
        (CLEAN.replace("2020-01-13", "2020-01-11,ND,.\n2020-01-13"), "dropped 1 of 5 .* line 3"),
        (CLEAN + "Source: a central bank\n", "below the data: line 6"),
        ("".join(CLEAN.splitlines(True)[k] for k in (0, 2, 1, 3, 4)), "sorted"),
        (CLEAN.replace("\n", ",note\n"), "'note' has no numbers"),
    ],
)
def test_nothing_is_dropped_or_guessed_silently(read, content, message):
    with pytest.warns(GarchWarning, match=message):
        assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-0.5", "NaN"), "line 3, column 'b': the value is missing"),
        (CLEAN.replace("-0.5", "inf"), "line 3, column 'b': 'inf' is infinity"),
        (CLEAN.replace("0.25\n", "#DIV/0!\n"), "line 2, column 'b'"),
        (CLEAN.replace("-0.5", "-0.5%"), "lacks the % sign"),
        (CLEAN.replace("01-13", "13-45"), "line 3.* is not a date"),
        (CLEAN.replace("2020-01-10", "soon"), "line 2.* is not a date"),
        (CLEAN.replace("01-13", "01-10"), "lines 2 and 3 have the same date"),
        (CLEAN.replace("1234.5", "1,234.5"), "line 2 has 4 cells"),
        (CLEAN + "Total,1,2\n", "'Total' is not a date"),
        ("r\n#DIV/0!\n0.5\n0.25\n", "line 2"),
        ("r\nabout 0.1\n0.5\n0.25\n", "line 2"),
        ("date,r\n01/02/2020,0.5\n01/03/2020,0.25\n", "dayfirst"),
        ("a;b\n1.234;2.345\n3.456;1.111\n", "decimal="),
        ("0\n0.5\n0.25\n", "header="),
        ("", "no table"),
        (b"\xd0\xcf\x11\xe0", "xls"),
        (b"PK\x03\x04 damaged", "not a readable xlsx"),
    ],
)
def test_errors_name_the_cause(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    dated = "date,r\n01/02/2020,0.5\n01/03/2020,0.25\n"
    assert read(dated, dayfirst=True).index[1] == pd.Timestamp("2020-03-01")
    assert read(dated, dayfirst=False).index[1] == pd.Timestamp("2020-01-03")
    assert read("a;b\n1.234;2.345\n3.456;1.111\n", decimal=",").iloc[0, 0] == 1234
    assert len(read("0\n0.5\n0.25\n", header=True)) == 2
    assert len(read("0\n0.5\n0.25\n", header=False)) == 3
    with pytest.warns(GarchWarning, match="line 3"):
        assert len(read(CLEAN.replace("-0.5", ""), missing="drop")) == 3


@pytest.mark.parametrize(
    "content",
    [
        "0.5\n-0.25\n1\n",
        "r\n0,5\n-0,25\n1\n",
        "0,5\n-0,25\n1\n",
        "r\n50%\n-25%\n100%\n",
        "r\n０．５\n－０．２５\n１\n",
        "obs,r\n1,0.5\n2,-0.25\n4,1\n",
        ",0\n0,0.5\n1,-0.25\n2,1\n",
        "time,T\n1991.5,0.5\n1991.75,-0.25\n1992,1\n",
        "date,r\n43831,0.5\n43832,-0.25\n43833,1\n",
    ],
)
def test_one_series_with_or_without_an_index(read, content):
    assert read(content).to_numpy().tolist() == [[0.5], [-0.25], [1]]


def test_columns_are_chosen_before_they_are_checked(read):
    spoilt = CLEAN.replace("999.0", "?")
    assert list(read(spoilt, columns="B")["b"]) == list(VALUES[:, 1])
    assert list(read(CLEAN, columns=[1, "café"]).columns) == ["b", "café"]
    with pytest.raises(DataError, match=r"called 'c'; the series are \['café', 'b'\]"):
        read(CLEAN, columns=["c"])


def test_prices_become_log_returns_across_a_holiday(read):
    with pytest.warns(GarchWarning, match="line 3"):
        frame = read("date,p\n2020-01-03,121\n2020-01-02,ND\n2020-01-01,110\n", True)
    assert frame["p"].to_dict() == {pd.Timestamp("2020-01-03"): pytest.approx(100 * np.log(1.1))}
    with pytest.raises(DataError, match=r"line 3.* not a positive price"):
        read(CLEAN, prices=True)


def test_workbooks(tmp_path):
    frame = pd.DataFrame(VALUES, index=DATES.rename("date"), columns=["café", "b"])
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        frame.to_excel(book, sheet_name="daily", startrow=2, startcol=1)
        (2 * frame).to_excel(book, sheet_name="other")
    assert_clean(read_returns(path, sheet="daily"))
    with pytest.raises(DataError, match="sheet="):
        read_returns(path)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_CELLS"])
def test_size_limits(read, monkeypatch, limit):
    monkeypatch.setattr(grid, limit, 10)
    with pytest.raises(TooLarge):
        read(CLEAN)


def test_the_benchmark_files_read_as_pandas_reads_them(data_dir):
    path = data_dir / "stata_stocks.csv"
    expected = pd.read_csv(path, index_col=0, parse_dates=True)
    frame = read_returns(path)
    assert list(frame.index) == list(expected.index)
    np.testing.assert_allclose(frame, expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Date,Close\n2020-01-01,1,501.89\n2020-01-02,1,511.54\n2020-01-03,1,503.47", "not quoted"),
        ("Tag,Ret\n2020-01-01,0,12\n2020-01-02,-1,35\n2020-01-03,0,64", "not quoted"),
        ("Date,Ret\n2020-01-01,inf\n2020-01-02,0.5\n2020-01-03,-0.2", "line 2.*infinity"),
        ("Date,Ret\n2020-01-01,#VALUE!\n2020-01-02,0.5\n2020-01-03,-0.2", "line 2.*not a number"),
        ("Date,Ret\n301219,0.1\n311219,0.5\n020120,-0.2", "not in order"),
        ("7203,7201\n0.1,0.2\n0.5,-0.3\n-0.2,0.1", "may be a column's name"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


@pytest.mark.parametrize("spelling", ["%d%m%Y", "%m%d%Y"])
def test_dates_without_separators(read, spelling):
    assert_clean(read(table(date=spelling)))


def test_a_series_may_be_named_like_an_index(read):
    frame = read(table(header=("date", "TIME", "obs")))
    np.testing.assert_array_equal(frame, VALUES)
