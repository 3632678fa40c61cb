import os
from dataclasses import dataclass
from pathlib import Path

import pytest

import gridrisk
from gridrisk.reliability.stream import Runner
from tests.networks import random_network

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_local_result(client):
    network = random_network(1, lines=10)
    options = {"tornadoes": "norman", "storms": 120, "budget": 20_000, "crews": 2, "samples": 300}
    local = gridrisk.harden(network, **options)
    remote = gridrisk.harden(network, scheduler=client.scheduler.address, **options)
    assert remote.summary == local.summary
    assert remote.lines.equals(local.lines)


def test_a_worker_killed_mid_run_changes_nothing(client, tmp_path):
    marker = tmp_path / "killed"

    @dataclass(frozen=True)
    class Saboteur:
        """Kills the worker that first takes a chunk in the middle of the run."""

        job: object
        marker: Path

        def __call__(self, chunk):
            if 100 in chunk and not self.marker.exists():
                self.marker.write_text(str(os.getpid()))
                os._exit(1)
            return self.job(chunk)

    network, chunks = random_network(1, lines=10), Runner.chunks
    local = gridrisk.risk(network, tornadoes="norman", storms=200)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Runner, "chunks", lambda r, job, *rest: chunks(r, Saboteur(job, marker), *rest)
        )
        remote = gridrisk.risk(network, tornadoes="norman", storms=200, scheduler=client)
    assert int(marker.read_text()) != os.getpid()
    assert remote.summary == local.summary


def test_each_array_is_sent_once_a_run_and_none_is_left(client, monkeypatch):
    from gridrisk.reliability.cluster import Carrier, Shelf

    sent, register = [], client.register_plugin
    monkeypatch.setattr(
        client, "register_plugin", lambda one, name: (sent.append(one), register(one, name=name))
    )
    network = random_network(1, lines=40)
    gridrisk.harden(network, tornadoes="norman", storms=40, threshold=1.001, scheduler=client)
    before, after, *rest = (
        {digest for _, digest in x.arrays} for x in sent if isinstance(x, Carrier)
    )
    shelved = [digest for x in sent if isinstance(x, Shelf) for digest in x.arrays]
    assert len(before & after) > len(after - before)
    assert sorted(shelved) == sorted(before.union(after, *rest))
    held = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not [name for names in held.values() for name in names if "gridrisk" in name]
