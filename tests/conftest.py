import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads only slow small matrices on busy cores


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep generated code out of the user's cache, unless a folder was asked for."""
    os.environ.setdefault("NWPFD_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
