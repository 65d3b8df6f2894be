"""Whatever a file holds, reading it gives a well-formed problem or an error that names the file."""

import bz2
import gzip
import io
import json
import lzma
import re
import string
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.lp_cases import LP, MPS

from linrax_ros import InputError
from linrax_ros.lp.formats import read_program

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeded = settings(max_examples=100, deadline=None, derandomize=True, database=None)

JSON = '{"c": [-1, -2], "A_ub": [[1, 1]], "b_ub": [4], "bounds": [[0, null], [0, 3]]}'
SAMPLES = {"a.mps": MPS, "a.lp": LP, "a.json": JSON}
KEYS = ["c", "A_ub", "b_ub", "A_eq", "b_eq", "bounds", "lower", "upper", "constant", "maximize"]
ODD_WORDS = ["", "\n", " ", "nan", "NaN", "-inf", "1e999", "1e-999", "1,5", "é", "x" * 600, "%s"]
SCRAPS = st.text(string.printable, max_size=4)
TOKEN = re.compile(r"\s+|[\w.]+|.")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzed")


def assert_read_or_refused(path, content):
    path.write_bytes(content)
    try:
        program, refusal = read_program(path), ""
    except InputError as error:
        program, refusal = None, str(error)
    if program is None:
        assert re.fullmatch(rf"{re.escape(str(path))}[:,] [^\n]{{5,400}}", refusal)
        return
    c, A_ub, b_ub, A_eq, b_eq, lower, upper = program.blocks
    assert (len(program.variables), len(program.rows)) == (len(c), program.blocks.rows)
    assert all(a is None or np.isfinite(a).all() for a in (c, A_ub, A_eq, program.constant))
    assert not any(a is not None and np.isnan(a).any() for a in (b_ub, b_eq, lower, upper))


@st.composite
def edited(draw, text):
    """The text, with a few of its words or lines replaced by others."""
    pieces = draw(st.sampled_from([TOKEN.findall(text), text.splitlines(keepends=True)])).copy()
    others = st.sampled_from(pieces.copy()) | st.sampled_from(ODD_WORDS) | SCRAPS
    for _ in range(draw(st.integers(1, 3))):
        pieces[draw(st.integers(0, len(pieces) - 1))] = draw(others)
    return "".join(pieces)


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a"), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(data=st.data())
def test_an_edited_file(folder, name, data):
    assert_read_or_refused(folder / name, data.draw(edited(SAMPLES[name])).encode())


@seeded
@given(st.sampled_from(list(SAMPLES)), st.binary(max_size=60))
def test_any_bytes(folder, name, content):
    assert_read_or_refused(folder / name, content)


@seeded
@given(
    st.dictionaries(
        st.sampled_from(KEYS),
        st.recursive(
            st.none() | st.booleans() | st.floats() | SCRAPS,
            lambda inner: st.lists(inner, max_size=3),
            max_leaves=5,
        ),
        max_size=2,
    )
)
def test_any_value_under_a_json_key(folder, changes):
    assert_read_or_refused(folder / "a.json", json.dumps(json.loads(JSON) | changes).encode())


@seeded
@given(
    st.sampled_from([lambda b: gzip.compress(b, mtime=0), bz2.compress, lzma.compress, zipped]),
    st.integers(0, 400),
    st.binary(max_size=2),
    st.sampled_from([1, 2, 1000]),
)
def test_a_damaged_archive(folder, compress, place, patch, lost):
    packed = compress(LP.encode())
    place %= len(packed)
    assert_read_or_refused(folder / "a.lp.z", packed[:place] + patch + packed[place + lost :])


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("filler", ["\n", " ", " \n", "*\n"])
def test_a_long_run_of_nothing_sends_no_search_back_and_forth(folder, name, filler):
    first, _, rest = SAMPLES[name].partition("\n")
    assert_read_or_refused(folder / name, f"{first}\n{filler * 100_000}\n{rest}".encode())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: gzip.compress(b" " * 1_000_000) * 10_000, "limit of 128,000,000 bytes"),
        (lambda: b'{"c": [' + b"0," * 3_000_000, "limit is 2,100,000 values"),
        (lambda: b"min " + b"".join(b"+ x%d " % i for i in range(2049)) + b"\nend", "is 2048"),
        (lambda: b"[" * 100_000, "nested too deeply"),
    ],
    ids=["ten gigabytes", "values", "variables", "depth"],
)
def test_a_file_past_a_limit_is_refused_with_the_limit(folder, content, message):
    (folder / "large").write_bytes(content())
    with pytest.raises(InputError, match=message):
        read_program(folder / "large")
