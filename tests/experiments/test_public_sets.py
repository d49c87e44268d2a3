import csv
import hashlib
import shutil
import socket
import threading
import zipfile
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from conftest import write

import hubmeta
from hubmeta.experiments.public import published, sets
from hubmeta.experiments.shipped import shipped_cases


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("HUBMETA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server(tmp_path):
    """Serves the test's folder on loopback. `asked` has the path of each request."""

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            running.asked.append(self.path)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as running:
        running.asked = []
        running.url = f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def small_sets(server, monkeypatch):
    """Two sets in place of the real ones, which the `server` publishes in its folder `site`."""
    Path("site").mkdir()
    hubmeta.write(hubmeta.generate.planar(8, seed=1), "site/eight.txt")
    with zipfile.ZipFile("site/packed.zip", "w") as packed:
        packed.writestr("inner/notes.txt", "as published")

    def listed(path):
        content = Path("site", Path(path).name).read_bytes()
        url = f"{server.url}/site/{Path(path).name}"
        sha256 = hashlib.sha256(content).hexdigest()
        file = {"path": path, "url": url, "size": len(content), "sha256": sha256}
        return {"content": "a sample", "credit": "these tests", "files": [file]}

    listing = {"plain": listed("data/plain/eight.txt"), "packed": listed("data/raw/packed.zip")}
    monkeypatch.setattr(sets, "_SETS", write("sets.toml", tomli_w.dumps(listing)).resolve())


def test_it_downloads_once_and_says_whom_to_cite(run, server, small_sets):
    ran = run("fetch")
    assert (ran.code, ran.err) == (0, "") and ran.out.count("Please cite these tests") == 2
    folders = hubmeta.fetch()
    assert len(server.asked) == 2
    assert len(hubmeta.read(folders["plain"] / "eight.txt")) == 8
    assert (folders["packed"] / "inner/notes.txt").read_text() == "as published"


def test_what_has_changed_in_the_cache_is_fetched_again(server, small_sets):
    folders = hubmeta.fetch()
    for file in (folders["plain"] / "eight.txt", folders["packed"] / "inner/notes.txt"):
        file.write_text("edited")
    assert not any(public.is_fetched() for public in sets.public_sets())
    hubmeta.fetch()
    assert all(public.is_fetched() for public in sets.public_sets())
    assert server.asked[2:] == ["/site/eight.txt"]


@pytest.mark.parametrize("mirror", ["old", "old/data/", "site"])
def test_a_mirror_serves_a_cache_or_a_folder_of_the_files(run, server, small_sets, mirror):
    hubmeta.fetch()
    Path("cache").rename("old")
    server.asked.clear()
    assert run("fetch", "--from", f"{server.url}/{mirror}").code == 0
    assert all(public.is_fetched() for public in sets.public_sets())
    assert all(path.startswith(f"/{mirror}") for path in server.asked)


def test_a_copy_in_a_folder_is_known_by_its_content(run, server, small_sets):
    shutil.copytree("site", "copies/deep")
    Path("copies/deep/packed.zip").rename("copies/another name")
    assert run("fetch", "packed", "--from", "copies").code == 0
    assert [public.is_fetched() for public in sets.public_sets()] == [False, True]
    assert not server.asked


def test_a_wrong_file_is_refused_and_the_others_are_kept(run, small_sets):
    write("site/packed.zip", "another file")
    assert run("fetch").refused("site/packed.zip", "checksum", "stay in the cache")
    assert [file.name for file in Path("cache").rglob("*") if file.is_file()] == ["eight.txt"]
    assert run("fetch", "--from", "site").refused("site", "checksum", "packed.zip")


def test_bad_names_and_sources(run, server, small_sets):
    assert run("fetch", "plane").refused("did you mean 'plain'")
    assert run("fetch", "--from", "nowhere").refused("nowhere", "neither a folder")
    assert run("fetch", "--from", f"{server.url}/empty").refused("eight.txt", "no such file")
    with socket.socket() as deaf:  # it holds a port, and does not listen
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert run("fetch", "--from", url).refused(url, "ConnectionError")


@pytest.mark.slow
def test_a_published_suite_needs_its_set_and_never_downloads_it(
    run, server, small_sets, monkeypatch
):
    values = """name,set,data,nodes,problem,hubs,allocation,capacitated,vehicle_capacity,value,\
proven,source
eight,plain,eight.txt,8,median,2,,,,1e9,false,these tests"""
    monkeypatch.setattr(published, "_VALUES", write("values.csv", values).resolve())
    suite = write("suite.toml", 'suite = "published"\niterations = 1\nseeds = 1')
    assert run("bench", suite).refused("suite.toml", "hubmeta fetch plain") and not server.asked
    hubmeta.fetch("plain")
    (row,) = hubmeta.bench(suite, "out").cases
    assert (row["best known"], row["proven"], row["source"]) == (1e9, "no", "these tests")
    assert row["default best"] < 1e9


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('suite = "published"\nsets = ["app"]', ["sets", "did you mean 'ap'"]),
        ('suite = "published"\nmodels = "center"', ["models", "center"]),
        ('suite = "published"\nsets = "ap"\nmax_nodes = 50', ["no published case"]),
        ('suite = "published"\nmin_nodes = "ten"', ["min_nodes"]),
        ('suite = "published"\nhalf = "test"', ["halves"]),
        ('suite = "hard"\nsets = "ap"', ["sets", "published"]),
    ],
)
def test_a_bad_pick(run, keys, words):
    assert run("bench", write("suite.toml", "iterations = 1\n" + keys)).refused(*words)


@pytest.mark.slow
def test_every_published_value_belongs_to_its_fetched_case(reference):
    hubmeta.fetch(source=reference / "data")
    with (reference / "references.csv").open(encoding="utf-8") as file:
        known = {}
        for row in csv.DictReader(file):
            known.setdefault(float(row["value"]), []).append(row)
    for case in shipped_cases({"suite": "published"}, None):
        flags = ["--problem", case["problem"]]
        for name in ("allocation", "hubs", "capacitated", "vehicle_capacity"):
            if name in case:
                value = [] if case[name] is True else [str(case[name]).removesuffix(".0")]
                flags += ["--" + name.replace("_", "-"), *value]
        (row,) = (row for row in known[case["best_known"]] if row["options"].split() == flags)
        assert case["proven"] == (row["kind"] == "optimal")
        ours, theirs = (hubmeta.read(path) for path in (case["data"], reference / row["data"]))
        assert np.allclose(ours.flows(), theirs.flows()), case["name"]


@pytest.mark.slow
def test_the_table_of_ap_optima(run, reference):
    assert run("fetch", "ap", "--from", reference / "data").code == 0
    picks = 'suite = "published"\nsets = "ap"\nmodels = "fixed-cost"\nmax_nodes = 100\n'
    suite = write("ap.toml", picks + "iterations = 1\nseeds = 1\nparams = { bound = false }")
    rows = hubmeta.bench(suite, "out").cases
    assert [row["proven"] for row in rows] == ["yes"] * 6
    assert all(1 - 1e-7 < row["default best"] / row["best known"] < 1.1 for row in rows)


def test_a_mirror_that_forbids_what_it_lacks_is_tried_further(server, small_sets, monkeypatch):
    send_error = SimpleHTTPRequestHandler.send_error
    monkeypatch.setattr(
        SimpleHTTPRequestHandler, "send_error", lambda own, *_: send_error(own, 403)
    )
    folders = hubmeta.fetch(source=f"{server.url}/site")
    usual = write("usual", "").stat().st_mode
    assert (folders["plain"] / "eight.txt").stat().st_mode == usual


def test_a_download_without_end_is_cut_off(run, small_sets, monkeypatch):
    def for_ever(_, source, target):
        with suppress(OSError):
            while True:
                target.write(bytes(2**16))

    monkeypatch.setattr(SimpleHTTPRequestHandler, "send_header", lambda *_: None)
    monkeypatch.setattr(SimpleHTTPRequestHandler, "copyfile", for_ever)
    assert run("fetch", "plain").refused("eight.txt", "size")
