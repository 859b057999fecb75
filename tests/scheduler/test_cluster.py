import os
import signal
import socket
import time

import pytest
from distributed import Client, LocalCluster

from lpplmon.core import cluster
from lpplmon.core.errors import RunError
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors import rolling
from lpplmon.evaluation.scoring.scorecard import scorecard
from lpplmon.scheduler.scheduler import Scheduler
from tests.monitor.rig import Site
from tests.rules import STICKY, STICKY_TOML, assert_same_history
from tests.series import random_walk, write_csv

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
ASSETS = [random_walk(300, seed, name=f"a{seed}") for seed in range(4)]


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as local,
        Client(local) as client,
    ):
        yield client


def replayed(workers):
    scheduler = Scheduler(ASSETS, STICKY, workers=workers)
    replays = list(scheduler.replay_each())
    return scheduler.store, scorecard(
        replays[0], surrogates=3, surrogate_years=1, workers=workers
    ).to_dict()


def test_one_thread_two_threads_and_a_cluster_agree_though_a_worker_is_killed(client, monkeypatch):
    monkeypatch.setattr(rolling, "BATCH_WINDOWS", 128)
    workers = list(client.run(os.getpid).values())

    def kill_one(label, done, total):
        if label == "Fitting" and len(workers) == 2:
            os.kill(workers.pop(), signal.SIGKILL)

    store, card = replayed(SERIAL)
    for how in Workers(jobs=2), Workers(client=client), Workers(client=client, progress=kill_one):
        other_store, other_card = replayed(how)
        assert_same_history(store, other_store)
        assert card == other_card
    assert len(workers) == 1


@pytest.mark.parametrize(
    "command",
    [["scan"], ["replay", "--surrogates", 2, "--surrogate-years", 1], ["calibrate", "--paths", 50]],
)
def test_commands_give_the_same_on_a_cluster(cli, client, tmp_path, monkeypatch, command):
    (tmp_path / "sticky.toml").write_text(STICKY_TOML)
    arguments = (
        *command,
        write_csv(tmp_path / "a.csv", ASSETS[0]),
        "--strategy",
        "sticky.toml",
        "--json",
    )
    here = cli(*arguments).json
    monkeypatch.setenv("LPPLMON_DB", "other.db")
    assert cli(*arguments, "--cluster", client.scheduler.address).json == here


def test_a_users_detector_need_not_be_installed_on_the_workers(cli, client, tmp_path):
    (tmp_path / "homemade.py").write_text(
        "from lpplmon.detectors.base import BubbleDetector, Readings\n"
        "class Level(BubbleDetector):\n"
        "    def read(self, windows): return Readings(windows.log_prices[:, -1])\n"
    )
    (tmp_path / "mine.toml").write_text("[detector]\ntype = 'homemade:Level'\nwindow = 99")
    file = write_csv(tmp_path / "a.csv", ASSETS[0])
    found = cli(
        "scan", file, "--strategy", "mine.toml", "--cluster", client.scheduler.address, "--json"
    )
    assert found.json[0]["score"] == ASSETS[0].log[-1]


def test_an_unreachable_cluster_is_one_clear_error(cli, tmp_path, monkeypatch):
    assert cluster.CONNECT_SECONDS == 3  # as the manual says
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = cli("scan", "sample:sp500", "--strategy", "paper", "--cluster", address)
    assert (outcome.code, outcome.err) == (
        1,
        f"Error: no Dask scheduler answered at {address} within 0.2 s\n",
    )
    assert not (tmp_path / "lpplmon.db").exists()


def test_a_cluster_without_workers_is_an_error_and_no_hang(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    monkeypatch.setattr(cluster, "DESERTED_SECONDS", 0.1)
    with LocalCluster(n_workers=0, **LOCAL) as empty, Client(empty) as client:
        with pytest.raises(RunError, match="has no workers"):
            cluster.connect_cluster(empty.scheduler_address)
        with pytest.raises(RunError, match="lost all its workers"):
            list(Workers(client=client).map(abs, [1]))


def test_workers_of_another_version_are_refused(client, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99")
    with pytest.raises(RunError, match="needs lpplmon 99 on every worker"):
        cluster.connect_cluster(client.scheduler.address)


def wait_until_closed(client):
    for _ in range(600):
        if client.status == "closed":
            return
        time.sleep(0.05)
    pytest.fail("the client never gave up on its scheduler")


def test_a_monitor_connects_again_to_a_scheduler_that_was_restarted(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    clients = []
    monkeypatch.setattr(
        "distributed.Client", lambda *a, **k: clients.append(Client(*a, **k)) or clients[-1]
    )
    site = Site(tmp_path).watch("a0.csv")
    small = {"n_workers": 1, "processes": False, "protocol": "tcp://", **LOCAL}

    def update(rows):
        site.feed(ASSETS[0], rows)
        return site.update(workers=Workers(client=connection))

    with (
        LocalCluster(**small) as first,
        cluster.connect_cluster(first.scheduler_address) as connection,
    ):
        address, port = first.scheduler_address, first.scheduler.port
        assert update(70).problems == []
        first.close()
        wait_until_closed(clients[0])
        assert update(80).problems == [f"no Dask scheduler answered at {address} within 1 s"]
        with LocalCluster(scheduler_port=port, **small):
            again = update(90)
    assert (again.problems, again.assets["a0"].last_date) == ([], ASSETS[0].times[89])


def test_a_users_client_that_has_lost_its_scheduler_is_one_clear_error(client):
    with Client(client.scheduler.address, set_as_default=False) as lost:
        pass
    with pytest.raises(RunError, match="connection to the Dask scheduler is lost"):
        list(Workers(client=lost).map(abs, [1]))
