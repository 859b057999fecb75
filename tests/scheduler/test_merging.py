import numpy as np
import pytest

from lpplmon.core.errors import RunError
from lpplmon.core.prices import PriceSeries
from lpplmon.scheduler.restating import fingerprints
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.sources.base import DataSource
from tests.rules import STICKY, assert_same_history
from tests.series import dated, random_walk

PRICES = random_walk(200)  # rows 153 to 173 are August 2000


class Service(DataSource):
    name, origin, incremental = "asset", "service:asset", True

    def __init__(self, history):
        self.history, self.asked = history, []

    def prices(self, start=None, end=None):
        self.asked.append(start)
        return self.history.between(start, end)


@pytest.fixture
def update():
    """Replays 160 rows from a service; then each call replays what the service has become."""
    service = Service(PRICES[:160])
    scheduler = Scheduler(service, STICKY)
    scheduler.replay()

    def replay(history):
        service.history, service.asked = history, []
        return scheduler.replay().prices

    replay.service, replay.store = service, scheduler.store
    return replay


def test_only_recent_rows_are_asked_for(update):
    assert update(PRICES[:162]) == PRICES[:162]
    assert update.service.asked == [PRICES.times[130]]
    assert update.store.runs()["n_fits"].tolist() == [101, 2]


@pytest.mark.parametrize("reply", [PRICES[:0], PRICES[:140], PRICES[155:158]])
def test_an_empty_or_partial_reply_erases_nothing(update, reply):
    assert update(reply) == PRICES[:160] == update.store.prices("asset")


def test_a_wobble_in_the_last_digits_is_no_restatement(update):
    assert update(dated(PRICES.closes[:160] * (1 + 1e-7))) == PRICES[:160]


def test_a_split_reloads_everything_and_redoes_the_fits(update):
    halved = dated(PRICES.closes[:161] / 2)
    assert update(halved) == halved
    fresh = Scheduler(halved, STICKY)
    fresh.replay()
    assert_same_history(update.store, fresh.store)


def test_rows_that_the_service_has_dropped_are_kept_and_follow_a_split(update):
    halved = dated(PRICES.closes[:161] / 2)
    assert update(halved[50:]) == halved


def test_a_correction_does_not_rescale_the_dropped_rows_before_it(update):
    closes = PRICES.closes[:161].copy()
    closes[[50, 150]] *= 1.1
    assert update(dated(closes)[50:]) == dated(closes)


def test_an_old_correction_is_found_when_the_month_turns(update):
    closes = PRICES.closes.copy()
    closes[10] *= 1.1
    assert update(dated(closes)[:165]) == PRICES[:165]
    assert update(dated(closes)[:180]) == dated(closes)[:180]


def test_a_restatement_without_its_history_is_an_error_and_changes_nothing(update):
    halved = dated(PRICES.closes / 2)
    update.service.prices = lambda start=None: (
        halved[:0] if start is None else halved.between(start)
    )
    with pytest.raises(RunError, match="did not arrive"):
        update(halved)
    assert update.store.prices("asset") == PRICES[:160]


def test_a_fingerprint_notices_swapped_prices_and_moved_dates():
    ends, swapped = np.array([9, 30]), PRICES.closes.copy()
    swapped[[3, 4]] = swapped[[4, 3]]
    moved = PRICES.times + (np.arange(200) == 25) * np.timedelta64(1, "s")
    plain = fingerprints(PRICES, ends, 10)
    assert (fingerprints(dated(swapped), ends, 10) == plain).tolist() == [False, True]
    assert (fingerprints(PriceSeries("", moved, PRICES.closes), ends, 10) == plain).tolist() == [
        True,
        False,
    ]
