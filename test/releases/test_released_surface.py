"""Code, command lines and launches that were written for a release still work."""

import json

import numpy as np
import pytest

from releases import RELEASES
from releases.surface import broken, describe, surface


def test_nothing_that_was_released_is_gone_or_asks_for_more():
    present = surface()
    faults = [
        f"since {release.name}, {line}"
        for release in RELEASES
        for line in broken(json.loads((release / "surface.json").read_text()), present)
    ]
    assert RELEASES and not faults, "\n".join(faults)


def faults_of(old, new):
    return broken(dict(describe("it", old)), dict(describe("it", new)))


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (lambda a, b=1, d=1, *, c=1, e=1: 0, None),
        (lambda a=1, b=2, c=3: 0, None),
        (lambda a, b=1: 0, "lost c="),
        (lambda x, b=1, *, c=1: 0, "lost a="),
        (lambda a, d=1, b=1, *, c=1: 0, "lost b at 1"),
        (lambda a, *, b=1, c=1: 0, "lost b at 1"),
        (lambda a, /, b=1, *, c=1: 0, "lost a="),
        (lambda a, b, *, c=1: 0, "now needs b"),
        (lambda a, b=1, *, c=1, d: 0, "now needs d"),
        (7, "is gone"),
    ],
)
def test_arguments_may_be_added_but_not_changed(new, fault):
    faults = faults_of(lambda a, b=1, *, c=1: 0, new)
    assert f"it() {fault}" in faults if fault else not faults


def test_members_and_fields_may_be_added_but_not_removed():
    class Small:
        pass

    class Large:
        field: int

        def __init__(self):
            self.attribute = self._private = 0

        def method(self):
            pass

    assert not faults_of(Small, Large)
    lost = ["it lost attribute", "it lost field", "it lost method", "it.method() is gone"]
    assert faults_of(Large, Small) == lost
    assert not faults_of(np.dtype("f4,i4"), np.dtype("f4,i4,u1"))
    assert faults_of(np.dtype("f4,i4"), np.dtype("f4,i2")) == ["it lost f1: int32"]
