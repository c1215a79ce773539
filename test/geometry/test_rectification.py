import cv2
import numpy as np
import pytest

from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoCamera, StereoRig, se3
from stereo_motion.geometry.rectify import Rectifier

SIZE = (400, 300)
RIGHT_FROM_LEFT = se3.exp(np.array([-0.12, 0.004, -0.003, 0.02, -0.03, 0.015]))
DISTORTIONS = {
    "pinhole": (-0.25, 0.06, 0.001, -0.002),
    "fisheye": (0.02, -0.01, 0.003, 0.0),
    "unified": (1.3, -0.2, 0.1, 0.004, -0.006),
    "extended_unified": (0.6, 1.2),
    "double_sphere": (-0.2, 0.6),
}


def rig_of(model, right_from_left=RIGHT_FROM_LEFT):
    scale = 1 + DISTORTIONS[model][0] * (model in ("unified", "double_sphere"))
    left = Lens(SIZE, 260 * scale, 258 * scale, 196, 152, DISTORTIONS[model], model)
    right = Lens(SIZE, 263 * scale, 262 * scale, 205, 147, DISTORTIONS[model], model)
    return StereoRig(left, right, right_from_left)


def spot_of(point, lens):
    """An image of one blurred point, by the lens equations written out."""
    x, y = point[:2] / point[2]
    r, k = np.hypot(x, y), lens.distortion
    if lens.model == "unified":
        (x, y), k = point[:2] / (point[2] + k[0] * np.linalg.norm(point)), k[1:]
        r = np.hypot(x, y)
    if lens.model == "extended_unified":
        x, y = np.divide((x, y), k[0] * np.sqrt(k[1] * r**2 + 1) + 1 - k[0])
    elif lens.model == "double_sphere":
        depth = k[0] * np.hypot(r, 1) + 1
        x, y = np.divide((x, y), k[1] * np.hypot(r, depth) + (1 - k[1]) * depth)
    elif lens.model == "fisheye":
        theta = np.arctan(r)
        x, y = np.multiply((x, y), theta / r * np.polyval([*k[::-1], 1], theta**2))
    else:
        radial = 1 + k[0] * r**2 + k[1] * r**4
        x, y = (
            x * radial + 2 * k[2] * x * y + k[3] * (r**2 + 2 * x * x),
            y * radial + 2 * k[3] * x * y + k[2] * (r**2 + 2 * y * y),
        )
    v, u = np.indices(SIZE[::-1])
    squared = (u - lens.fx * x - lens.cx) ** 2 + (v - lens.fy * y - lens.cy) ** 2
    return np.exp(-squared / 8).astype(np.float32)


def centroid(image):
    moments = cv2.moments(image)
    return np.array([moments["m10"], moments["m01"]]) / moments["m00"]


@pytest.mark.parametrize("model", DISTORTIONS)
@pytest.mark.parametrize("point", [(0.1, 0.05, 1.0), (-0.6, 0.4, 1.5), (0.9, -0.5, 2.0)])
def test_a_point_lands_on_one_row_and_triangulates_to_where_it_is(model, point):
    rig, point = rig_of(model), np.array(point)
    rectifier = Rectifier(rig)
    pair = spot_of(point, rig.left), spot_of(se3.apply(rig.right_from_left, point), rig.right)
    left, right = map(centroid, rectifier(*pair))
    assert abs(left[1] - right[1]) < 0.05
    assert 200 < rectifier.camera.fx <= 260  # as fine as the lens at its centre, and no finer
    found = rectifier.camera.triangulate(np.array([*left, left[0] - right[0]]))
    np.testing.assert_allclose(rectifier.rotation.T @ found, point, rtol=0.005, atol=0.002)


def test_triangulation_jacobian_matches_differences():
    camera, pixel = StereoCamera(500, 480, 300, 200, 0.2), np.array([420.0, 90.0, 17.0])
    steps = 1e-4 * np.eye(3)
    differences = (camera.triangulate(pixel + steps) - camera.triangulate(pixel - steps)).T / 2e-4
    np.testing.assert_allclose(camera.triangulation_jacobian(pixel), differences, atol=1e-8)
    np.testing.assert_allclose(camera.project(camera.triangulate(pixel)), pixel)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: StereoCamera(500, 500, 1, 1, -0.1), "swapped"),
        (lambda: StereoCamera(0, 0, 0, 0, 0.1), "calibrated"),
        (lambda: StereoCamera(500, 500, np.nan, 1, 0.1), "not finite"),
        (lambda: Lens(SIZE, 200, 200, 1, 1, (0.1,) * 5, "fisheye"), "4 distortion coefficients"),
        (lambda: rig_of("pinhole", se3.invert(RIGHT_FROM_LEFT)), "swapped"),
        (lambda: rig_of("pinhole", np.eye(4)), "baseline is 0"),
        (lambda: rig_of("pinhole", se3.exp(np.array([0, -0.1, 0, 0, 0, 0]))), "side-by-side"),
        (lambda: Rectifier(rig_of("pinhole"))(*np.zeros((2, 150, 200))), "200x150 .* 400x300"),
    ],
)
def test_a_faulty_calibration_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
