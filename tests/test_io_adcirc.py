import random
import tracemalloc

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mfcokrig.errors import FileFormatError, InputError
from mfcokrig.io import read_maxele, read_mesh, write_maxele, write_mesh

NAN = np.nan
VALUES = [1.25, NAN, 0.0, -0.5]
RECORD = """\
     8.6400000000E+004          43200
         1     1.2500000000E+000
         2    -9.9999000000E+004
         3     0.0000000000E+000
         4    -5.0000000000E-001
"""
TIMES = RECORD.replace("1.2500000000E+000", "3.6000000000E+003").replace("-5.0", " 5.0")
HEAD = " A title\n   2   4  0.1000000E+001  1  1 FileFmtVersion:    1050624\n"
FULL = HEAD + RECORD + TIMES
SPARSE = "A title\n1 4 1.0 1 1\n8.64E+004 43200 3 -9.9999E+004\n1 1.25\n3 0.0\n4 -0.5\n"
MESH = """\
Four nodes ! a comment
2 4 ! NE, NP
10 -82.0 26.5 4.0 ! node
20 -81.9 26.5 2.5
40 -81.9 26.6 -1.2
30 -82.0 26.6 -0.3
1 3 10 20 40
2 3 10 40 30
0 = Number of open boundaries
"""
FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "file.nc"  # the suffix is wrong on purpose
        path.write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return path

    return save


def netcdf_maxele(path, values, format="NETCDF4", time=True, records=0):
    with netCDF4.Dataset(path, "w", format=format) as data:
        data.title = "odd"
        data.createDimension("node", len(values))
        data.createDimension("time", None)
        peak = data.createVariable("zeta_max", "f8", "node", fill_value=-99999.0)
        peak.units = "m"
        peak[:] = np.ma.masked_invalid(values)
        if time:
            data.createVariable("time_of_zeta_max", "f8", "node")[:] = 60.0
        for record in range(records):
            data.createVariable(f"record{record}", "f8", "time")[:] = [1.0, 2.0, 3.0]
    return path


@pytest.mark.parametrize(
    "text",
    [
        FULL,
        SPARSE,
        SPARSE + "8.64E+004 43200 0 -99999.0\n",
        "title\n1 4 -99999 -99999 1\n" + RECORD,
        "title\n1 4\n" + RECORD + TIMES,
        "title\n-99999 -99999 -99999\n" + RECORD + TIMES,
        "title\n1\n" + RECORD,
        "\n1 4 ******** 1 1\n" + RECORD.rstrip(),
        FULL.replace("E+", "D+"),
        FULL.replace("\n", "\r\n"),
        FULL.replace("\n", "\n\n"),
        FULL.replace("-9.9999000000E+004", "NaN"),
        "title\n1,4\n0.0,0\n4,-0.5\n3,0\n2,-99999\n1,1.25\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text_layouts_give_the_same_values(saved, text, encoding):
    np.testing.assert_array_equal(read_maxele(saved(text, encoding)).values, VALUES)


def test_time_of_maximum(saved):
    np.testing.assert_array_equal(read_maxele(saved(FULL)).time, [3600, NAN, 0, 0.5])
    assert read_maxele(saved(SPARSE)).time is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (HEAD + RECORD, "cut short"),
        (FULL.replace("1.2500000000E+000", "*****"), r"line 4.*\*\*\*"),
        (FULL.replace("1.2500000000E+000", "Infinity"), "line 4.*Infinity"),
        (FULL.replace("1.2500000000E+000", "1,25"), "line 4"),
        (FULL.replace("         3 ", "         2 "), "node 2 twice"),
        (FULL.replace("   2   4", " 240   4"), "time series"),
        (FULL + TIMES, "after two records"),
        (SPARSE.replace("4 -0.5", "5 -0.5"), "node 5"),
        ("title\n1 3\n" + RECORD, "cut short"),
        (b"\x1f\x8b\x08", "unpack"),
    ],
)
def test_bad_text_names_the_cause(saved, text, message):
    with pytest.raises(FileFormatError, match=message):
        read_maxele(saved(text))


@pytest.mark.parametrize("text", [FULL, "title\n1 4\n" + RECORD])
def test_text_cut_at_any_byte_is_refused(saved, text):
    for length in range(len(text) - 1):
        with pytest.raises(FileFormatError):
            read_maxele(saved(text[:length]))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("records", [0, 1, 2])
def test_netcdf_is_read_whole_or_refused(tmp_path, saved, format, records):
    path = netcdf_maxele(tmp_path / "maxele.63", VALUES, format, records=records)
    field = read_maxele(path)
    np.testing.assert_array_equal(field.values, VALUES)
    np.testing.assert_array_equal(field.time, [60, NAN, 60, 60])
    assert field.units == "m"
    whole = path.read_bytes()
    for length in range(len(whole) - 1, 4, -(len(whole) // 25)):
        with pytest.raises(FileFormatError, match="cut short"):
            read_maxele(saved(whole[:length]))


def test_netcdf_all_dry_and_without_times(tmp_path):
    field = read_maxele(netcdf_maxele(tmp_path / "a", [NAN] * 3, time=False))
    assert np.isnan(field.values).all() and field.time is None and "3 dry" in repr(field)


def test_foreign_netcdf_and_missing_file(tmp_path):
    with netCDF4.Dataset(tmp_path / "a", "w") as data:
        data.createVariable("vel_max", "f8")
    with pytest.raises(FileFormatError, match="zeta_max.*vel_max"):
        read_maxele(tmp_path / "a")
    with pytest.raises(InputError, match="No such file"):
        read_maxele(tmp_path / "b")


@pytest.mark.parametrize("nodes", [10**12, 40_000_000])
def test_false_node_counts_allocate_nothing(saved, nodes):
    tracemalloc.start()
    for read, text in [
        (read_maxele, FULL.replace("   2   4", f"2 {nodes}")),
        (read_mesh, MESH.replace("2 4 !", f"2 {nodes} !")),
    ]:
        with pytest.raises(FileFormatError):
            read(saved(text))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_huge_sparse_and_netcdf_headers(tmp_path, saved):
    with netCDF4.Dataset(tmp_path / "huge", "w") as data:
        data.createDimension("node", 10**12)
        data.createVariable("zeta_max", "f8", "node", chunksizes=[1000])
    for path in [tmp_path / "huge", saved(SPARSE.replace("1 4 ", f"1 {10**12} "))]:
        with pytest.raises(FileFormatError, match="1,000,000,000,000"):
            read_maxele(path)


def test_mesh_conventions(saved):
    mesh = read_mesh(saved(MESH))
    assert mesh.labels.tolist() == [10, 20, 40, 30]
    assert mesh.ground.tolist() == [-4.0, -2.5, 1.2, 0.3]
    assert mesh.triangles.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert mesh.geographic and not read_mesh(saved(MESH), geographic=False).geographic
    projected = saved(MESH.replace("26.5", "2930000.5"))
    assert not read_mesh(projected).geographic
    with pytest.raises(InputError, match="not longitude"):
        read_mesh(projected, geographic=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MESH.replace("10 40 30", "10 40 31"), "element 2 uses node 31"),
        (MESH.replace("2 4 !", "4 2 !"), "line 5"),
        (MESH.replace("2 4 !", "1 4 !"), "more rows"),
        (MESH.replace("2.5", "nan"), "node 20"),
        (MESH.replace(".", ","), "line 3"),
        (MESH[: MESH.index("0\n0 =")], "cut short"),
        (FULL, "line 3"),
    ],
)
def test_bad_mesh_names_the_cause(saved, text, message):
    with pytest.raises(FileFormatError, match=message):
        read_mesh(saved(text))


@pytest.mark.parametrize(
    ("read", "text"), [(read_maxele, FULL), (read_maxele, SPARSE), (read_mesh, MESH)]
)
def test_fuzzed_text_raises_only_our_errors(saved, read, text):
    rng = random.Random(0)
    pieces = b"\n| |,|!|-|.|E|0|-1|nan|inf|1e999|-99999|1e12|\0|\xff|\r|\x1a|".split(b"|")
    refused = 0
    for _ in range(500):
        data = bytearray(text.encode())
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 1, 3, 30])] = rng.choice(pieces)
        try:
            result = read(saved(bytes(data)))
        except FileFormatError:
            refused += 1
        else:
            assert not np.isinf(result.ground if read is read_mesh else result.values).any()
    assert 100 < refused < 500


@given(st.lists(st.floats(-1e4, 1e4, allow_subnormal=False) | st.just(NAN), min_size=1))
def test_maxele_round_trip(tmp_path_factory, values):
    path = tmp_path_factory.mktemp("run") / "maxele.63"
    write_maxele(path, values)
    np.testing.assert_allclose(read_maxele(path).values, values, rtol=1e-10)


def test_rows_spanning_several_blocks(tmp_path):
    values = np.random.default_rng(0).normal(size=50_010)
    write_maxele(tmp_path / "a", values)
    np.testing.assert_allclose(read_maxele(tmp_path / "a").values, values, rtol=1e-10)
    (tmp_path / "a").write_text((tmp_path / "a").read_text().replace(" 50005 ", " x "))
    with pytest.raises(FileFormatError, match="line 50008"):
        read_maxele(tmp_path / "a")


def test_writers_refuse_bad_input_and_existing_files(tmp_path):
    write_maxele(tmp_path / "a", [1.0])
    with pytest.raises(InputError, match="exists"):
        write_maxele(tmp_path / "a", [2.0])
    assert read_maxele(tmp_path / "a").values == [1.0]
    with pytest.raises(InputError, match="from 0 to 2"):
        write_mesh(tmp_path / "b", np.eye(3, 2), np.zeros(3), [[1, 2, 3]])


@pytest.mark.parametrize(
    ("name", "nodes", "dry", "peak"),
    [
        ("apes-irene-swan/maxele.63", 1069, 0, 4.7195),
        ("apes-irene-swan/maxele.63.nc", 1069, 0, 4.7193),
        ("apes-irene-noswan/maxele.63.nc", 1069, 0, 3.2451),
        ("shinnecock/maxele.63", 3070, 8, None),
        ("shinnecock-cc0/maxele.63.nc", 3070, 8, None),
    ],
)
def test_real_maxele_files(shared_data, name, nodes, dry, peak):
    field = read_maxele(shared_data / "adcirc" / name)
    assert field.values.shape == (nodes,)
    assert np.isnan(field.values).sum() == np.isnan(field.time).sum() == dry
    assert peak is None or field.values.max() == pytest.approx(peak, abs=1e-4)


@pytest.mark.parametrize("name", ["quarter-annular", "apes-irene-swan", "apes-irene-noswan"])
def test_real_meshes_agree_with_their_netcdf_copies(shared_data, name):
    folder = shared_data / "adcirc" / name
    text, binary = read_mesh(folder / "fort.14"), read_mesh(folder / "maxele.63.nc")
    np.testing.assert_allclose(text.coords, binary.coords, atol=1e-6)
    np.testing.assert_allclose(text.ground, binary.ground, atol=1e-6)
    np.testing.assert_array_equal(text.triangles, binary.triangles)
    assert text.geographic == binary.geographic == (name != "quarter-annular")
