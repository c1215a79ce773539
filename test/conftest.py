"""Settings for all tests."""

import os

import pytest

# The tests' matrices are tiny, and the nodes they start need the other cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Rendered once in a process, and slow: a function that a test file imports, or a fixture.
SHARED_SCENES = ("flight", "room_frames", "mapped")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Give a file's tests to one worker, and likewise all files that share a scene."""
    if not config.pluginmanager.hasplugin("xdist"):
        return
    groups = {}
    for item in items:
        for scene in SHARED_SCENES:
            if scene in item.fixturenames or hasattr(item.module, scene):
                groups.setdefault(item.path, scene)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(groups.get(item.path, item.path.stem)))
