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
    write_single_file,
    write_site,
)
from lpplmon.core.dates import utc_now
from lpplmon.store.assets import save_groups
from lpplmon.store.monitoring.health import save_health
from tests.report.pages import BOOM, GAIN, NAMES, ODD, ROLLER, SCORING, TAGS, Site, course, health
from tests.rules import STICKY
from tests.series import dated, random_walk
from tests.store.quick import quick_sqlite as quick_sqlite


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
        broken = health("<i>no such file</i>")
        with store.database.write() as connection:
            save_health(connection, {"falling": broken, "never read": broken})
        write_site(store, folder)
        write_report(comparison, folder)
        tagged = GAIN.model_copy(update={"name": TAGS})
        write_report(backtest(Scheduler(BOOM, tagged).replay(), shifts=50), folder)
        yield Site(folder, store)


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    """A watchlist in groups, whose last update brought two days."""
    root = tmp_path_factory.mktemp("market")
    groups = {
        "Chips": [
            course("broke today", (60, 0), (59, 0.01), (1, -0.2)),
            course("broke this week", (60, 0), (55, 0.01), (1, -0.2), (4, 0)),
            course("rising", (60, 0), (60, 0.01)),
            course("level", (120, 0)),
        ],
        ODD: [course(ODD, (119, 0), (1, 0.1))],
        None: [course("faded", (20, 0), (10, 0.01), (90, 0)), course("idle", (120, 0))],
    }
    assets = [prices for members in groups.values() for prices in members]
    young = {"rows_needed": 7, "strategy": "gain", "group": "Chips"}
    with FitStore(root / "store.db") as store:
        for cut in (-2, None):
            list(Scheduler([prices[:cut] for prices in assets], GAIN, store=store).replay_each())
        with store.database.write() as connection:
            save_groups(connection, {p.name: name for name, own in groups.items() for p in own})
            save_health(connection, {"young": health(**young)})
        write_single_file(store, root / "mail.html")
        yield Site(root, store)
