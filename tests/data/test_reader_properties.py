"""Any bytes give data, or hubmeta's own error in one line."""

import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hubmeta

PIECES = [
    *(bytes([byte]) for byte in b',;\t\n\r" .-e0\0\xff'),
    b"nan",
    b"inf",
    b"1e999",
    b"id",
    b"9" * 30,
]
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4)),
    min_size=1,
    max_size=4,
)
quick = settings(
    max_examples=120,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def damaged(content, changes):
    for place, cut, piece in changes:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + cut :]
    return content


def reads_or_refuses(read, path):
    try:
        return read(path) is not None
    except hubmeta.InputError as error:
        return Path(path).stem in str(error) and "\n" not in str(error)


@pytest.mark.parametrize("suffix", ["txt", "npz", "xlsx", "toml"])
@quick
@given(content=st.binary(max_size=200))
def test_any_bytes(suffix, content):
    Path(name := f"case.{suffix}").write_bytes(content)
    assert reads_or_refuses(lambda path: hubmeta.load(path, "median", hubs=1), name)


@pytest.mark.parametrize("name", ["case.txt", "case.npz"])
@quick
@given(changes=edits)
def test_a_damaged_file(name, changes):
    hubmeta.write(hubmeta.generate.planar(3), name)
    Path(name).write_bytes(damaged(Path(name).read_bytes(), changes))
    assert reads_or_refuses(hubmeta.read, name)


@pytest.mark.parametrize("table", ["nodes", "flow", "demand", "edges"])
@quick
@given(changes=edits, whole=st.none() | st.binary(max_size=60))
def test_a_damaged_table(table, changes, whole):
    shutil.rmtree("case", ignore_errors=True)
    hubmeta.write(
        hubmeta.generate.mixed(3) if table == "flow" else hubmeta.generate.network(3, 1), "case"
    )
    path = Path("case", f"{table}.csv")
    path.write_bytes(damaged(path.read_bytes(), changes) if whole is None else whole)
    assert reads_or_refuses(hubmeta.read, "case")
