import numpy as np
import pytest

from lpplmon.analysis import explosive
from lpplmon.analysis.explosive import critical_values, explosive_test
from lpplmon.core.workers import Workers
from lpplmon.model.unit_root.explosive import ExplosiveSettings, adf_sequences, largest
from tests.series import dated, random_walk, write_csv

# Phillips, Shi & Yu (2015): SADF, then GSADF, at 90%, 95% and 99%, from 2,000 paths.
PUBLISHED = {
    100: (0.98, 1.30, 1.92, 1.65, 2.00, 2.57),
    200: (1.12, 1.40, 1.90, 1.84, 2.08, 2.70),
    400: (1.19, 1.49, 2.05, 1.92, 2.20, 2.80),
}
STANDARD_ERRORS = np.array([0.03, 0.04, 0.08] * 2)  # of their values less ours


def boom(rows=300):
    """Explosive from row 150 to row 200, when it collapses."""
    log_prices = random_walk(300, seed=2, drift=0).log.copy()
    log_prices[150:200] += 1.08 ** np.arange(-49, 1)
    return dated(np.exp(log_prices[:rows]))


@pytest.mark.parametrize("rows", PUBLISHED)
def test_critical_values_match_the_published_ones(rows):
    found = critical_values(np.zeros(rows), ExplosiveSettings(paths=2000 if rows == 400 else 4000))
    ours = np.array([*found.sadf.values(), *found.gsadf.values()])
    assert (abs(ours - PUBLISHED[rows]) < 3 * STANDARD_ERRORS).all()


def test_the_bootstrap_holds_false_alarms_in_any_span_to_the_level():
    own, *others = np.random.default_rng(0).standard_t(5, (2001, 100)).cumsum(axis=1)
    bsadf = np.array([adf_sequences(walk, 19).bsadf for walk in others])
    for span, first in (1, 80), (20, 18), (20, 70):
        settings = ExplosiveSettings(critical="bootstrap", span=span, paths=2000)
        excess = (bsadf - critical_values(own, settings).bsadf)[:, first : first + span]
        assert 0.025 < np.mean(largest(excess) > 0) < 0.07, (span, first)


def test_an_episode_is_dated():
    prices = boom()
    test = explosive_test(prices, paths=200)
    episode = max(test.episodes, key=lambda episode: episode.rows)
    assert test.gsadf >= test.sadf > test.critical.sadf[0.99]
    assert prices.times[150] < episode.start < prices.times[180]
    assert episode.end == prices.times[199] and episode.change > 1 and not episode.open
    assert test.summary().startswith("asset has been explosive, significantly so at 99%")
    assert test.to_frame()["in_episode"].sum() == sum(episode.rows for episode in test.episodes)
    assert explosive_test(boom(195), paths=200).episodes[-1].open
    assert not explosive_test(prices, paths=200, min_duration=60).episodes


def test_critical_values_are_cached_by_all_they_depend_on(monkeypatch, tmp_path):
    def values(seed=0, jobs=1, **settings):
        chosen = ExplosiveSettings(paths=100, **settings)
        return critical_values(random_walk(60, seed).log, chosen, Workers(jobs)).gsadf

    first = values()
    assert values(critical="bootstrap") != values(1, critical="bootstrap")
    assert first not in (values(lags=1), values(min_window=30))
    monkeypatch.setenv("LPPLMON_CACHE", str(tmp_path))
    assert values(jobs=2) == first
    monkeypatch.delattr(explosive, "_simulate")
    assert values(seed=1) == first


def test_the_command_gives_text_json_and_csv(cli, tmp_path):
    command = "explosive", write_csv(tmp_path / "boom.csv", boom()), "--paths", 200, "--bootstrap"
    record = cli(*command, "--json").json
    assert record["gsadf"] > record["gsadf_critical"]["0.99"] and record["min_window"] == 34
    assert record["episodes"][0]["start"] in cli(*command).out
    lines = cli(*command, "--csv").out.splitlines()
    assert lines[:2] == ["date,bsadf,critical,in_episode", "2000-01-03,,,False"]


def test_the_command_refuses_what_it_cannot_test(cli, tmp_path):
    def run(prices, *flags):
        return cli("explosive", write_csv(tmp_path / "prices.csv", prices), *flags)

    assert run(dated(np.full(99, 5.0))).refused("flat")
    assert run(random_walk(20_001)).refused("at most 20,000")
    assert run(random_walk(50), "--min-window", 60).refused("too few rows")
    assert run(random_walk(5000), "--paths", 99_999).refused("at most 5,000")
    assert run(random_walk(50), "--min-duration", 0).refused("--min-duration")
