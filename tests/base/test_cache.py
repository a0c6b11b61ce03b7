import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from iml.base.cache import cached, checkpoint_path, digest, resumable


@pytest.fixture(autouse=True)
def _cache(tmp_path, monkeypatch):
    monkeypatch.setenv("IML_CACHE", str(tmp_path))


def test_jobs_that_ask_at_once_compute_once():
    calls = []

    def compute():
        calls.append(time.sleep(0.1))
        return {"a": np.arange(3)}

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: cached("kind", "key", compute), range(4)))
    assert len(calls) == 1
    assert [list(result["a"]) for result in results] == [[0, 1, 2]] * 4


def test_a_damaged_entry_is_computed_again(tmp_path):
    cached("kind", "key", lambda: {"a": np.zeros(100)})
    path = tmp_path / "kind" / "key.npz"
    path.write_bytes(path.read_bytes()[:200])
    assert cached("kind", "key", lambda: {"a": np.ones(1)})["a"] == 1


def test_a_digest_tells_values_shapes_and_boundaries_apart():
    zeros = np.zeros(4)
    cases = [(zeros,), (zeros + 1e-300,), (zeros.reshape(2, 2),), (zeros[:2], zeros[2:]), ("a", "b"), ("ab",)]
    assert len({digest(*parts) for parts in cases}) == len(cases)


def test_checkpoints_outlast_an_interruption_but_not_a_success():
    assert checkpoint_path(lambda: "key") is None
    with pytest.raises(KeyboardInterrupt), resumable():
        with resumable():
            path = checkpoint_path(lambda: "key")
            path.parent.mkdir()
            path.touch()
        raise KeyboardInterrupt
    with resumable():
        assert checkpoint_path(lambda: "key").exists()
    assert not path.exists()
