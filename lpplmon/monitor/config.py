"""The monitor's file: which assets to watch, where to keep them and whom to tell."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from shlex import quote
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator

from lpplmon.core.dates import iso
from lpplmon.core.errors import InputError
from lpplmon.core.settings import Settings, read_toml
from lpplmon.core.spelling import as_key, spelled
from lpplmon.monitor import DEFAULT_FILE
from lpplmon.monitor.calendars import calendar_name
from lpplmon.sources.base import DataSource
from lpplmon.sources.checks.rulings import Rulings
from lpplmon.sources.lookup import open_sources
from lpplmon.sources.reader.formats.containers import stem
from lpplmon.sources.reader.options import ReadOptions
from lpplmon.store.database import Database
from lpplmon.store.fitstore import FitStore
from lpplmon.strategy import Strategy, load_strategy, shipped_strategies

_VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
_SCHEME = re.compile(r"[A-Za-z]{2,}:")  # one letter is a Windows drive


def _one_line(text: str) -> str:
    if not text.strip() or re.search(r"[\x00-\x1f]", text):
        raise ValueError("must be one line of text; write a Windows path in single quotes")
    return text


Text = Annotated[str, AfterValidator(_one_line)]


class _Rules(Settings):
    """The keys that the top of the file sets for all assets, and that each may set for itself."""

    strategy: Text = "default"
    calendar: Annotated[str, AfterValidator(calendar_name)] | None = None
    start: date | None = None
    stale_after: int = Field(3, ge=0, le=1000, strict=True)
    accept: tuple[str, ...] = ()
    repair: bool = Field(False, strict=True)

    @field_validator("accept", mode="before")
    @classmethod
    def _are_dates(cls, accept: Any) -> Any:
        return [iso(date) for date in Rulings.parse(accept, repair=False).accept]

    @field_validator("start", mode="before")
    @classmethod
    def _is_no_number(cls, start: Any) -> Any:
        if isinstance(start, int | float):  # it would be read as seconds since 1970
            raise ValueError("write a whole date, as in start = 2015-01-01")
        return start


class AssetTable(ReadOptions, _Rules):
    source: Text
    name: Text | None = None
    group: Text | None = None

    @field_validator("source")
    @classmethod
    def _is_no_url(cls, source: str) -> str:
        if "://" in source:
            raise ValueError("a URL cannot be read; download it to a file first")
        return source


class _File(_Rules):
    db: Text | None = None
    name: Text | None = None
    notify: list[str] = Field(default_factory=list)
    digest: bool = Field(False, strict=True)
    report: Text | None = None
    report_url: Text | None = None
    delay_minutes: int = Field(30, ge=0, le=1440, strict=True)
    assets: list[dict[str, Any]] = Field(default_factory=list)

    @field_validator("notify", mode="before")
    @classmethod
    def _may_be_one(cls, notify: Any) -> Any:
        return [notify] if isinstance(notify, str) else notify

    @field_validator("report_url")
    @classmethod
    def _is_a_link(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"\w+://[^\s?#@]+", url):
            raise ValueError("write the folder's address alone, as in https://example.com/report")
        return url

    @field_validator("assets", mode="before")
    @classmethod
    def _are_tables(cls, assets: Any) -> Any:
        if not (assets and isinstance(assets, list) and all(isinstance(a, dict) for a in assets)):
            raise ValueError('give each asset an [[assets]] line, then source = "prices.csv"')
        return assets


@dataclass(frozen=True, eq=False)
class Entry:
    """One [[assets]] table, which may hold many assets."""

    number: int
    table: AssetTable
    source: str | Path
    strategy: Strategy

    @property
    def key(self) -> str:
        """What the store knows it by. It outlasts a change of place, strategy or calendar."""
        picks = self.table.model_dump(include={"name", "symbol", "column", "sheet"})
        return "#".join([self.table.source, *(f"{k}={v}" for k, v in picks.items() if v)])

    @property
    def name(self) -> str:
        """What to call it for as long as it cannot be read."""
        own = stem(self.source) if isinstance(self.source, Path) else self.source
        return self.table.name or self.table.symbol or own

    def open(self) -> list[DataSource]:
        options = self.table.model_dump(include={*ReadOptions.model_fields, "accept", "repair"})
        return open_sources(self.source, name=self.table.name, **options)


class Config:
    """A checked file. Its variables are looked up only when needed, so `status` needs few."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        if not self.path.exists():
            raise InputError(f"there is no {self.path}; `lpplmon init` writes one")
        self._folder = self.path.absolute().parent
        table = read_toml(self.path)
        with self.blaming():
            self._file = _File(**table)
        self.delay_minutes, self.digest = self._file.delay_minutes, self._file.digest
        self.report_url = self._file.report_url
        self.report = self._located(self._file.report) if self._file.report else None
        self._strategies: dict[str, Strategy] = {}
        with self.blaming("strategy"):
            self._strategy(self._file.strategy)
        self.entries = [self._entry(*pair) for pair in enumerate(self._file.assets, 1)]

    @property
    def strategy_note(self) -> str:
        """What to tell a user whose assets get `default` because the file names no strategy."""
        if all("strategy" in entry.table.model_fields_set for entry in self.entries):
            return ""
        return (
            f"Assets with no strategy in {self.path} use `default`. `lpplmon check` uses "
            '`adaptive`, which suits more kinds of asset; for that, set strategy = "adaptive".'
        )

    @property
    def report_command(self) -> str:
        """The command that, run in this file's folder, writes the pages of its store."""
        usual = self.path.name == DEFAULT_FILE.name and self._file.db in (None, "lpplmon.db")
        return "lpplmon report" + f" --config {quote(self.path.name)}" * (not usual)

    @contextmanager
    def blaming(self, *keys: str) -> Iterator[None]:
        """Begin the message of any fault with this file and the key that it is in."""
        try:
            with spelled(as_key):
                yield
        except InputError as error:
            raise InputError(": ".join([str(self.path), *keys, str(error)])) from None

    def store(self) -> FitStore:
        if self._file.db is None:
            return FitStore(os.environ.get("LPPLMON_DB") or self._folder / "lpplmon.db")
        with self.blaming("db"):
            db = _expanded(self._file.db)
            if "://" not in db and re.match(r"postgres(ql)?:|.*password=", db):
                raise InputError("the store's URL should read postgresql://user@host/name")
            store = FitStore(db if "://" in db else self._located(db))
            if (file := store.database.path) and not file.parent.is_dir():
                raise InputError(f"there is no folder {file.parent}; create it")
            return store

    def monitor_name(self, database: Database) -> str:
        """The file's place, seen from a SQLite store, so that the two can move together."""
        path = self.path.resolve()
        if database.path and database.path.resolve().anchor == path.anchor:
            path = Path(os.path.relpath(path, database.path.resolve().parent))
        return self._file.name or path.as_posix()

    def notify_urls(self) -> list[str]:
        urls = []
        for number, text in enumerate(self._file.notify, 1):
            with self.blaming(f"notify {number}"):
                urls.append(_expanded(text).strip())
        return urls

    def _entry(self, number: int, given: dict[str, Any]) -> Entry:
        where = f"[[assets]] {number}"
        with self.blaming(where):
            if misplaced := given.keys() & (set(_File.model_fields) - set(AssetTable.model_fields)):
                raise InputError(f"move {min(misplaced)!r} above the first [[assets]] line")
            shared = self._file.model_dump(include=set(_Rules.model_fields), exclude_unset=True)
            table = AssetTable(**shared | given)
        with self.blaming(where, "strategy"):
            strategy = self._strategy(table.strategy)
        path = self._located(table.source)
        if not _SCHEME.match(table.source) or os.path.exists(path):  # noqa: PTH110 (Path's can raise)
            return Entry(number, table, path, strategy)
        entry = Entry(number, table, table.source, strategy)
        with self.blaming(where, "source"):
            entry.open()  # this checks a service's name, and asks nothing of it
        return entry

    def _strategy(self, name: str) -> Strategy:
        if name not in self._strategies:
            path = self._located(name)
            is_file = name not in shipped_strategies() and (path.suffix or path.is_file())
            self._strategies[name] = load_strategy(path if is_file else name)
        return self._strategies[name]

    def _located(self, path: str) -> Path:
        return self._folder / os.path.expanduser(path)  # noqa: PTH111 (Path's can raise)


def _expanded(text: str) -> str:
    def value(variable: re.Match[str]) -> str:
        if not (found := os.environ.get(variable[1])):
            raise InputError(f"the environment variable {variable[1]} is not set; export it")
        return found

    return _VARIABLE.sub(value, text)
