"""Where pages are written, and what is left alone."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon import FitStore, InputError, Scheduler, write_report, write_site
from lpplmon.report.folder import Folder, file_name
from tests.report.pages import BOOM, GAIN, NAMES, words
from tests.series import write_csv


def test_each_name_has_its_own_page_inside_the_folder(site):
    for name in NAMES:
        assert words(site.page(name, "gain")).startswith(f"{name} · lpplmon")
    outside = {path.name for path in site.folder.parent.iterdir()}
    assert outside <= {"pages", "store.db", "store.db-wal", "store.db-shm"}


@given(st.lists(st.tuples(st.text(), st.text()), min_size=2, unique=True))
def test_file_names_are_plain_and_distinct(pairs):
    names = {file_name(*pair) for pair in pairs}
    assert len(names) == len(pairs)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9-]{,80}\.html", name) for name in names)


def test_other_files_are_left_alone(tmp_path):
    with FitStore(":memory:") as store:
        Scheduler(BOOM, GAIN, store=store).scan()
        ours = write_site(store, tmp_path).read_text("utf-8")
        theirs = dict.fromkeys(("notes.html", "assets/logo.html", "static/report.css"), "mine")
        theirs["monday.html"] = ours  # a copy that the user keeps
        for name, text in theirs.items():
            (tmp_path / name).write_text(text, "utf-8")
        write_report(Scheduler(BOOM, GAIN).replay(), tmp_path)
        write_site(store, tmp_path)
    assert {name: (tmp_path / name).read_text("utf-8") for name in theirs} == theirs
    assert not list(tmp_path.rglob(".*"))


def test_anothers_index_is_refused_before_any_work(cli, tmp_path):
    write_csv(tmp_path / "boom.csv", BOOM)
    (tmp_path / "index.html").write_text("mine")
    assert cli("replay", "boom.csv", "--report", ".").refused("index.html", "not written by")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["boom.csv", "index.html"]
    assert (tmp_path / "index.html").read_text() == "mine"


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="taken is a file"):
        write_site(FitStore(":memory:"), tmp_path / "taken/pages")


def test_a_reader_never_sees_half_a_page(tmp_path):
    folder, versions = Folder(tmp_path), [letter * 500_000 for letter in (b"a", b"b")]
    path = folder.write("page.html", versions[0])
    with ThreadPoolExecutor() as pool:
        writing = pool.submit(lambda: [folder.write("page.html", each) for each in versions * 50])
        seen = {path.read_bytes()}
        while not writing.done():
            seen.add(path.read_bytes())
    assert len(writing.result()) == 100
    assert seen <= set(versions)
