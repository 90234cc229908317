import random
import warnings

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mfcokrig.errors import FileFormatError, InputError
from mfcokrig.io import read_array, read_table

CLEAN = "run,pressure,angle °\n007,45.5,-1.125\nCafé,1061,0.25\n"
EXPECTED = pd.DataFrame(
    {"pressure": [45.5, 1061], "angle °": [-1.125, 0.25]}, pd.Index(["007", "Café"], name="run")
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return save


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace("1061", "1.061,0"),
        GERMAN.replace("1061", "1\u202f061"),
        "sep=;\n" + GERMAN,
        "Storms, 2024\n\n" + CLEAN,
        "Storms;;\n;;\n" + GERMAN + ";;\n\n",
        CLEAN.replace(",", " , ").replace("\n", ",\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("-", "−"),
        CLEAN.replace("°\n", "°\n,mb,deg\n"),
        'run,pressure,angle °\n007,"45,5","-1,125"\nCafé,1061,"0,25"',
        'run  pressure "angle °"\n 007   45.5 -1.125\nCafé 1.061e3 .25\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_saved_forms_equal_the_clean_file(saved, text, encoding):
    pd.testing.assert_frame_equal(read_table(saved(text, encoding)), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("a\tb\n1.234\t2\n", "'1.234' on line 2.*decimal=", {"decimal": "."}, [1.234, 2]),
        ("a;b\n1.234;2,5\n", "'1.234' on line 2.*decimal=", {"decimal": ","}, [1234, 2.5]),
        ('a,b\n"1,234",0.5\n', "'1,234' on line 2", {"decimal": "."}, [1234, 0.5]),
        ("made,today\na,b\n1,2\n", "line 2", {"header_line": 2}, [1, 2]),
        ("10,20\n1,2\n", "line 1.*header_line=", {"header_line": 1}, [1, 2]),
        ("a:b\n1:2\n", "separator=", {"separator": ":"}, [1, 2]),
        ("run,id,a\nx,1,2\n", "name_column=", {"name_column": "run"}, [1, 2]),
        ("a,b\n1,\n3,4\n", "line 2, column 'b'.*empty", {"allow_empty": True}, [1, np.nan]),
        ("a,b,c\n1,2,x\n3,4,5\n", "line 2, column 'c'", {"columns": ["b", "a"]}, [2, 1]),
    ],
)
def test_an_option_settles_each_doubt(saved, text, message, options, expected):
    with pytest.raises(FileFormatError, match=message):
        read_table(saved(text))
    np.testing.assert_array_equal(read_table(saved(text), **options).iloc[0], expected)


def test_code_pages_are_not_guessed(saved):
    with pytest.raises(FileFormatError, match="line 1.*encoding="):
        read_table(saved(CLEAN, "cp1252"))
    pd.testing.assert_frame_equal(read_table(saved(CLEAN, "cp1252"), encoding="cp1252"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1061", "1061 mb"), "line 3, column 'pressure': '1061 mb'"),
        (CLEAN.replace("1061", "inf"), "line 3, column 'pressure': 'inf'"),
        (CLEAN.replace("Café", "007"), "lines 2 and 3"),
        (CLEAN.replace("angle °", "pressure"), "two columns"),
        (CLEAN.replace(".", ","), "line 2"),
        (CLEAN + "x,1,2,3\n", "line 4"),
        (GERMAN.replace("0,25", "0.25"), "mixes decimal marks"),
        ("r1,1,2\nr2,3,4\n", "column names"),
        ("run,a\n", "no rows"),
    ],
)
def test_bad_tables_name_the_cause(saved, text, message):
    with pytest.raises(FileFormatError, match=message):
        read_table(saved(text))


def test_totals_are_left_out_with_a_warning(saved):
    with pytest.warns(UserWarning, match="line 4"):
        pd.testing.assert_frame_equal(read_table(saved(CLEAN + "Total,1106.5,-0.875")), EXPECTED)


@pytest.mark.parametrize(
    ("text", "names", "columns"),
    [
        (",a\n0,1.5\n1,2.5\n", ["0", "1"], ["a"]),
        ("hurricane,a\nIan,1.5\nIrma,2.5\n", ["Ian", "Irma"], ["a"]),
        ("a,Storm ID\n1.5,1\n2.5,2\n", ["1", "2"], ["a"]),
        ("# a b\n1.5 0\n2.5 0\n", [0, 1], ["a", "b"]),
        ("# a,b\n1.5,0\n2.5,0\n", [0, 1], ["a", "b"]),
        ("a\n1,5\n2,5\n", [0, 1], ["a"]),
    ],
)
def test_run_names(saved, text, names, columns):
    table = read_table(saved(text))
    assert (list(table.index), list(table), list(table["a"])) == (names, columns, [1.5, 2.5])


def test_workbooks(tmp_path):
    rows = [["Storms"], [], [None, "run", "pressure", "angle °"]]
    rows += [[None, "007", 45.5, -1.125], [], [None, "Café", "1061", 0.25]]
    path = workbook(tmp_path / "a.xlsx", notes=[["read me"]], storms=rows)
    pd.testing.assert_frame_equal(read_table(path), EXPECTED)
    path = workbook(tmp_path / "b.xlsx", old=[["a", "b"], [1, "=A2"], [2, 3]], storms=rows)
    pd.testing.assert_frame_equal(read_table(path, sheet="storms"), EXPECTED)
    for sheet, message in [(None, "sheet="), ("new", "no sheet"), ("old", "line 2, column 'b'")]:
        with pytest.raises(InputError, match=message):
            read_table(path, sheet=sheet)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(FileFormatError, match="cut short"):
        read_table(path)


@given(
    st.lists(st.tuples(*[st.floats(-1e15, 1e15)] * 2), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ",")]),
)
def test_numbers_survive_exactly(tmp_path_factory, rows, marks):
    frame = pd.DataFrame([*rows, (0.5, 0.5)], columns=["a", "b"])
    path = tmp_path_factory.mktemp("table") / "a.csv"
    frame.to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    pd.testing.assert_frame_equal(read_table(path), frame, check_exact=True)


def test_fuzzed_tables_raise_only_our_errors(saved):
    rng, refused = random.Random(0), 0
    for _ in range(600):
        text = list(rng.choice([CLEAN, GERMAN]))
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(text) + 1)
            text[start : start + rng.choice([0, 1, 8])] = rng.choice([*'\n,;\t" .e-#\0²', "1e999"])
        try:
            with warnings.catch_warnings(action="ignore"):
                table = read_table(saved("".join(text)))
        except FileFormatError:
            refused += 1
        else:
            assert np.isfinite(table.select_dtypes("number").to_numpy(float)).all()
    assert 100 < refused < 600


def test_arrays(tmp_path):
    values = np.arange(6, dtype=np.float32).reshape(2, 3)
    np.save(tmp_path / "a.npy", values)
    np.savez_compressed(tmp_path / "a.npz", low=values, high=2 * values)
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as data:
        data.createDimension("node", 3)
        data.createVariable("node", "i4", "node")[:] = [1, 2, 3]
        data.createVariable("depth", "i2", "node", fill_value=-1)[:] = [4, -1, 6]
    mapped = read_array(tmp_path / "a.npy", memory_map=True)
    assert isinstance(mapped, np.memmap) and mapped.dtype == np.float32
    np.testing.assert_array_equal(mapped, values)
    np.testing.assert_array_equal(read_array(tmp_path / "a.npz", variable="high"), 2 * values)
    np.testing.assert_array_equal(read_array(tmp_path / "a.nc"), [4, np.nan, 6])
    with pytest.raises(FileFormatError, match="variable=.*'low', 'high'"):
        read_array(tmp_path / "a.npz")
    with pytest.raises(InputError, match="memory-mapped"):
        read_array(tmp_path / "a.nc", memory_map=True)
    for name in ["a.npy", "a.npz"]:
        whole = (tmp_path / name).read_bytes()
        for length in range(7, len(whole), 7):
            (tmp_path / "cut").write_bytes(whole[:length])
            with pytest.raises(FileFormatError, match="cut short"):
                read_array(tmp_path / "cut", variable="low" if name == "a.npz" else None)


def test_pickles_and_false_shapes_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(FileFormatError, match="object"):
        read_array(tmp_path / "objects.npy")
    with open(tmp_path / "huge.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(FileFormatError, match="cut short"):
        read_array(tmp_path / "huge.npy")


def test_a_damaged_archive_is_refused_or_unharmed(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", a=np.arange(9.0))
    whole, refused = (tmp_path / "a.npz").read_bytes(), 0
    for position in range(len(whole)):
        damaged = bytearray(whole)
        damaged[position] ^= 0x81
        (tmp_path / "b.npz").write_bytes(damaged)
        try:
            np.testing.assert_array_equal(read_array(tmp_path / "b.npz"), np.arange(9.0))
        except FileFormatError:
            refused += 1
    assert refused > len(whole) / 3
