import numpy as np
import pytest
from support.point_clouds import CAMERA, box_of_points

from stereo_motion.stereo.depth_map import NO_DEPTH_MAP
from stereo_motion.stereo.ego.ground import Ground
from stereo_motion.stereo.objects import body_table, extent
from stereo_motion.stereo.objects.surfaces import Surfaces


def test_one_point_on_the_wall_behind_does_not_stretch_the_box():
    points = box_of_points(np.random.default_rng(0), 12, (0, 0, 8), (0.5, 1.6, 1.5))
    body = np.zeros(1, body_table.BODY)
    body["centre"], body["axes"], body["figure"] = (0, 0, 8), np.eye(3), -1
    surfaces = Surfaces(CAMERA, NO_DEPTH_MAP, Ground(CAMERA), points)
    own = np.vstack([points, (1, 0, 13)])
    ((low, high),) = extent.of_bodies(body, np.ones((1, len(own)), bool), own, surfaces)
    assert high - low == pytest.approx((0.5, 1.6, 1.5), rel=0.35)
