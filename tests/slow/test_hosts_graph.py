"""Sharded facility location on three hosts, none of whose processes holds the data."""

import contextlib
import shutil
import threading

import numpy as np
import psutil
import pytest
from ray_nodes import nodes

import adaptive_engine as ae
from adaptive_engine.oracles import FacilityLocation, Sharded

pytestmark = pytest.mark.skipif(not shutil.which("on-host"), reason="needs `make test-hosts`")
FILES, ROWS, WIDTH = 20, 50_000, 256
MARGIN, DRIVER = 400e6, 950e6  # for an actor beyond its share, and for the driver with its graph


@contextlib.contextmanager
def peak_bytes():
    """By process. Pages of Ray's object store are the host's, and are left out."""
    peaks, done = {}, threading.Event()

    def watch():
        while not done.wait(0.1):
            for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
                with contextlib.suppress(psutil.Error):
                    used, key = process.memory_info(), (process.pid, process.name())
                    peaks[key] = max(peaks.get(key, 0), used.rss - used.shared)

    threading.Thread(target=watch).start()
    try:
        yield peaks
    finally:
        done.set()


def test_each_actor_holds_its_share_and_a_margin(monkeypatch, tmp_path):
    rng = np.random.default_rng(0)
    centres = 2 * rng.standard_normal((1500, WIDTH), np.float32)
    files = [tmp_path / f"{number}.npy" for number in range(FILES)]
    for file in files:
        np.save(file, centres[rng.integers(1500, size=ROWS)] + rng.random((ROWS, WIDTH), "f4"))
    with nodes(monkeypatch, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="1") as start:
        alike = "--num-cpus=1", "--object-store-memory=400000000"
        start("--head", "--include-dashboard=false", "--node-ip-address=10.200.0.1", *alike)
        for host in "23":
            where = "--address=10.200.0.1:6379", f"--node-ip-address=10.200.0.{host}"
            start(*where, *alike, before=["on-host", host])
        with peak_bytes() as peaks:
            objective = Sharded(FacilityLocation, files)
            result = ae.maximize(objective, 2000, address="10.200.0.1:6379", workers=3)
    print(f"{result.profile.seconds:.0f} s;", {key: size >> 20 for key, size in peaks.items()})
    # One pick in every cluster leaves twice the noise's variance; random picks miss a quarter.
    assert len(result.selected) == 2000 and result.cost < 1.05 * FILES * ROWS * WIDTH / 6
    actors = [size for (_, name), size in peaks.items() if name.startswith("ray::Actor")]
    assert len(actors) >= 3 and result.profile.workers == 3
    assert max(actors) < FILES * ROWS * WIDTH * 4 / 3 + MARGIN
    assert max(peaks.values()) < DRIVER
