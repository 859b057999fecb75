from datetime import UTC, datetime

import pytest

from tests.monitor.rig import Site
from tests.standins import Webhook
from tests.store.quick import quick_sqlite as quick_sqlite


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as server:
        yield server


@pytest.fixture
def site(tmp_path, hook):
    return Site(tmp_path, hook.url)


@pytest.fixture
def clock(monkeypatch):
    """A wall clock that stands still until it is set, for lpplmon and APScheduler alike."""

    class Clock(datetime):
        moment = datetime(2024, 1, 1, tzinfo=UTC)

        @classmethod
        def now(cls, tz=None):
            return cls.combine(cls.moment.date(), cls.moment.timetz()).astimezone(tz)

        @classmethod
        def set(cls, text):
            cls.moment = datetime.fromisoformat(text).replace(tzinfo=UTC)

    class AnyDatetime(type):
        def __instancecheck__(cls, value):
            return isinstance(value, datetime)

    for module in ("lpplmon.core.dates", "apscheduler.schedulers.base"):
        monkeypatch.setattr(f"{module}.datetime", AnyDatetime("datetime", (Clock,), {}))
    return Clock
