"""Whether a calibration, of whatever format, suits the images."""

from dataclasses import replace

from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoCamera, StereoRig
from stereo_motion.geometry.rig import simplest
from stereo_motion.io.calibration.document import Calibration, Camera, Images, Note
from stereo_motion.io.messages.baseline import FILE, SETTING, disagreement
from stereo_motion.io.messages.image_size import check_centre
from stereo_motion.io.messages.imu import usable_mount

_WIDEST_USUAL_BASELINE = 1.5  # m


def check_fit(found: Calibration, images: Images) -> None:
    """Refuse a calibration of other images. Where it states no size, the principal point tells."""
    camera, size = found.camera, images.size
    if (
        images.rectified
        and isinstance(camera, StereoRig)
        and isinstance(simplest(camera), StereoRig)
    ):
        raise InputError(
            "it describes raw images only; pass --images raw, or give the rectified camera "
            "with --focal, --baseline and --principal-point"
        )
    for view in (camera.left, camera.right) if isinstance(camera, StereoRig) else (camera,):
        check_size(getattr(view, "size", found.size or size), size)
        check_centre(view.cx, view.cy, size, bool(found.size))


def check_size(stated: tuple[int, int], size: tuple[int, int]) -> None:
    """Refuse a calibration that states another size than the images have."""
    if stated != size:
        joined = size == (2 * stated[0], stated[1])
        raise InputError(
            f"it is for images of {stated[0]}x{stated[1]}, but these are {size[0]}x{size[1]}; "
            + ("are they side by side?" if joined else "use the calibration of this resolution")
        )


def settled(found: Calibration, images: Images, note: Note) -> Calibration:
    """The calibration in its simplest form, with a baseline and a mount that can be believed."""
    camera, mount = found.camera, found.imu_from_left
    if images.baseline:
        sources = {SETTING: images.baseline, FILE: camera.baseline}
        if sentence := disagreement(images.baseline, sources):
            note(sentence)
        camera = _with_baseline(camera, images.baseline)
    elif camera.baseline > _WIDEST_USUAL_BASELINE:
        warning = (
            f"the cameras are {camera.baseline:.4g} apart, which may be in chessboard squares "
            "or millimetres and not in metres; give the true distance with --baseline METRES"
        )
        if not found.has_unit:
            raise InputError(warning)
        note(warning)
    if mount is not None and (mount := usable_mount(mount)) is None:
        note("the IMU's mount is no rigid motion in metres, and is left out")
    camera = simplest(camera) if isinstance(camera, StereoRig) else camera
    return found._replace(camera=camera, imu_from_left=mount)


def _with_baseline(camera: Camera, baseline: float) -> Camera:
    """The same camera at another scale."""
    if isinstance(camera, StereoCamera):
        return replace(camera, baseline=baseline)
    motion = camera.right_from_left.copy()
    motion[:3, 3] *= baseline / camera.baseline
    return replace(camera, right_from_left=motion)
