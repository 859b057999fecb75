import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import pytest
import sqlalchemy as sa
from hypothesis import settings

from lpplmon.cli.app import main

ROOT = Path(__file__).resolve().parent.parent

gc.set_threshold(50_000)  # as the program does: imports make many objects and no garbage
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LPPLMON_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("LPPLMON_DB", raising=False)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's price files, which the project may not hold."""
    folder = (ROOT / os.environ.get("LPPLMON_TEST_DATA", "../shared")).resolve()
    if not (folder / "prices").is_dir():
        pytest.skip("needs real price files: set LPPLMON_TEST_DATA to their folder")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """True for exit 2 with one message that holds all these words, and no result."""
        assert (self.code, self.out) == (2, ""), self.err
        assert self.err.count("Error: ") == 1, self.err
        return all(str(word) in self.err for word in words)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    """The location of an empty store, on each database in turn."""
    if request.param == "sqlite":
        yield str(tmp_path / "store.db")
        return
    server = os.environ.get("LPPLMON_TEST_POSTGRES")
    if not server:
        pytest.skip("needs PostgreSQL: set LPPLMON_TEST_POSTGRES to a server's URL")
    url, name = sa.make_url(server), f"test_{uuid4().hex}"
    admin = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
