import numpy as np
import pytest

from lpplmon import (
    FitStore,
    Scheduler,
    backtest,
    compare,
    load_strategy,
    scorecard,
    write_report,
    write_site,
)
from lpplmon.core.dates import utc_now
from lpplmon.store.monitoring.health import AssetHealth, save_health
from tests.report.pages import BOOM, GAIN, NAMES, ROLLER, SCORING, Site
from tests.rules import STICKY
from tests.series import dated, random_walk


@pytest.fixture(scope="session")
def comparison():
    return compare([BOOM, ROLLER], [GAIN, STICKY], surrogates=0, scoring=SCORING)


@pytest.fixture(scope="session")
def site(tmp_path_factory, comparison):
    """Pages of every kind, in one folder that no test may change."""
    root = tmp_path_factory.mktemp("site")
    folder = root / "pages"
    hourly = random_walk(200, 3, name="hourly", freq="h")
    today = utc_now().astype("datetime64[D]")
    fresh = dated(np.geomspace(1, 9, 80), "fresh", str(today - 79), "D")
    falling = dated(np.geomspace(9, 1, 400), "falling")
    named = [random_walk(25, seed, name=name) for seed, name in enumerate(NAMES)]
    with FitStore(root / "store.db") as store:
        for prices, strategy in (BOOM, STICKY), (hourly, STICKY), (falling, GAIN), (fresh, GAIN):
            replay = Scheduler(prices, strategy, store=store).replay()
            surrogates = 2 if prices is BOOM else 0
            card = scorecard(replay, surrogates=surrogates, surrogate_years=0.5, scoring=SCORING)
            card.save(store)
        Scheduler(dated(np.full(70, 5.0), "flat"), STICKY, store=store).replay()
        Scheduler(named, GAIN, store=store).scan()
        Scheduler(ROLLER, load_strategy("default"), store=store).replay(step=5)
        broken = AssetHealth(
            last_error="<i>no such file</i>", failures=1, stale=False, checked_at=utc_now()
        )
        with store.database.write() as connection:
            save_health(connection, {"falling": broken, "never read": broken})
        write_site(store, folder)
        write_report(comparison, folder)
        write_report(backtest(Scheduler(BOOM, GAIN).replay(), shifts=50), folder)
        yield Site(folder, store)
