"""A rendered scene's camera, with the faults that recordings have."""

import cv2
import numpy as np

from stereo_motion.geometry import Lens, se3
from stereo_motion.io.messages.camera_info import infos_from_stereo


def with_raw_lenses(new, scene):
    """P is right, and K, D and R are those of the cameras before rectification: as kitti2bag."""
    infos = infos_from_stereo(new, scene.camera, scene.size)
    for side, info in enumerate(infos):
        info.k[[0, 4]] *= 1.3
        info.k[5] += 6 * side
        info.d[0] = -0.35
        info.r[:] = se3.rotation_matrix(side * info.r[:3] * -0.004).ravel()
    return infos


def for_another_size(new, scene, factor):
    """Scaled, with no size stated."""
    infos = infos_from_stereo(new, scene.camera, scene.size)
    for info in infos:
        info.width = info.height = 0
        info.k[:6] *= factor
        info.p[:8] *= factor
    return infos


def knocked(scene, right, degrees=0.6):
    """The right image of a camera that has been pitched since it was calibrated."""
    camera, turn = scene.camera, se3.rotation_matrix(np.radians([degrees, 0, 0]))
    matrix = Lens(scene.size, camera.fx, camera.fy, camera.cx, camera.cy).matrix
    warp = matrix @ turn @ np.linalg.inv(matrix)
    return cv2.warpPerspective(right, warp, scene.size, borderMode=cv2.BORDER_REPLICATE)
