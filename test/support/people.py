"""A plain room in which a slow robot meets people."""

import numpy as np

from stereo_motion.simulate import Box, Scene, steady
from support.rendered import run

GROUND = 0.9
ROOM = Box((12, 6, 16), steady((0, GROUND - 3, 2)), texel=0.02, contrast=24)


def meeting_scene(people, frames, rate=15, path=None, fixtures=()):
    path = path or steady(velocity=(0, 0, 0.3), spin=(0, 0.03, 0))
    return Scene(
        path, [ROOM, *fixtures], people, (480, 320), baseline=0.14, frames=frames, rate=rate
    )


def meeting(*given, config=None, **named):
    """Each frame's result and truth."""
    rendered = list(scene := meeting_scene(*given, **named))
    return list(zip(run(scene.camera, rendered, config=config), rendered, strict=True))


def nearest(result, true):
    found = min(result.objects, key=lambda each: np.linalg.norm((each.pose - true.pose)[:3, 3]))
    assert np.linalg.norm((found.pose - true.pose)[:3, 3]) < 0.3
    return found
