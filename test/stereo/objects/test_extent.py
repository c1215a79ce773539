import numpy as np
import pytest
from support.point_clouds import CAMERA, box_of_points

from stereo_motion.stereo.depth_map import NO_DEPTH_MAP
from stereo_motion.stereo.ego.ground import Ground
from stereo_motion.stereo.objects import body_shape, body_table, extent
from stereo_motion.stereo.objects.surfaces import Surfaces


def test_one_point_on_the_wall_behind_does_not_stretch_the_box():
    points = box_of_points(np.random.default_rng(0), 12, (0, 0, 8), (0.5, 1.6, 1.5))
    body = np.zeros(1, body_table.BODY)
    body["centre"], body["axes"], body["figure"] = (0, 0, 8), np.eye(3), -1
    surfaces = Surfaces(CAMERA, NO_DEPTH_MAP, Ground(CAMERA), points)
    own = np.vstack([points, (1, 0, 13)])
    ((low, high),) = extent.of_bodies(body, np.ones((1, len(own)), bool), own, surfaces)
    assert high - low == pytest.approx((0.5, 1.6, 1.5), rel=0.35)


@pytest.mark.parametrize(
    ("seen", "velocity", "size"),
    [
        ((0.3, 1.7, 0.3), (0, 0, 1), (0.5, 1.7, 0.5)),
        ((0.3, 1.7, 0.3), (0, 0, -5), (0.5, 1.7, 1.6)),
        ((0.3, 1.7, 0.3), (5, 0, 0), (1.6, 1.7, 0.5)),
        ((0.3, 0.3, 0.3), (5, 0, 0), (0.3, 0.3, 0.3)),
    ],
    ids=["walker", "rider ahead", "rider across", "ball"],
)
def test_a_box_holds_the_arms_and_wheels_that_are_too_thin_to_see(seen, velocity, size):
    points = box_of_points(np.random.default_rng(0), 300, (0, 0, 4), seen)
    body = np.zeros(1, body_table.BODY)
    body["centre"], body["axes"], body["figure"], body["frames"] = (0, 0, 4), np.eye(3), -1, 1
    body["twist"][0, :3] = velocity
    surfaces = Surfaces(CAMERA, NO_DEPTH_MAP, Ground(CAMERA), points)
    body_shape.update(body, np.ones(1, bool), np.ones((1, 300), bool), points, surfaces, 0.1)
    assert body["size"][0] == pytest.approx(size, abs=0.12)
