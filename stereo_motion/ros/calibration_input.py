"""The two CameraInfo topics, kept apart from the images, and the camera that they describe."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sensor_msgs.msg import CameraInfo

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import StereoRig
from stereo_motion.io.calibration.document import Camera, Images
from stereo_motion.io.calibration.load import listed_paths, load_calibration
from stereo_motion.io.messages.baseline import FILE, SETTING, disagreement
from stereo_motion.io.messages.camera_info import (
    calibration_of,
    stated_baselines,
    stereo_from_infos,
)
from stereo_motion.io.messages.static_tf import StaticTransforms
from stereo_motion.io.settings.stereo_nodes import CameraSettings
from stereo_motion.ros.base import ERROR, BaseNode


class CalibrationInput:
    """Holds the latest `<prefix>left/camera_info` and its twin; `changed` is told of news."""

    def __init__(self, node: BaseNode, prefix: str, changed: Callable[[], None]) -> None:
        self._node, self._changed = node, changed
        self._infos: list[Any] = [None, None]
        self._contents: list[Any] = [None, None]
        self._basis: Any = None
        self._camera: Camera | None = None
        self._fault = self._disagreement = ""
        self.imu_from_left: Array | None = None  # only files can have it
        self.imu_delay = 0.0  # likewise
        self.sources = [
            node.listen(
                CameraInfo, f"{prefix}{name}/camera_info", partial(self._keep, side), lasting=True
            )
            for side, name in enumerate(("left", "right"))
        ]

    def complete(self) -> bool:
        """Whether both sides have been heard."""
        return all(self._contents)

    @property
    def left(self) -> Any:
        """The left camera's latest message, or None."""
        return self._infos[0]

    def frames(self, left: str, right: str) -> tuple[str, str]:
        """The cameras' frames, from those that their images name, or else from CameraInfo."""
        stated = [info.header.frame_id if info else "" for info in self._infos]
        left = left or stated[0]
        return left, right if right not in ("", left) else stated[1]

    def camera(
        self,
        rectified: bool = False,
        size: tuple[int, int] | None = None,
        baseline: float = 0.0,
        transforms: StaticTransforms | None = None,
        frames: tuple[str, str] = ("", ""),
    ) -> Camera | None:
        """`stereo_from_infos`, and the same object for as long as it holds.

        A calibration that cannot be used gives None, and an error in the diagnostics.
        """
        joined = transforms.lookup(*frames) if transforms else None
        basis = (*self._contents, rectified, size, baseline, joined is None or joined.tobytes())
        infos = self._infos
        return self._held(
            basis,
            lambda: stereo_from_infos(
                infos[0], infos[1], rectified, size, baseline, transforms, frames
            ),
        )

    def from_files(self, files: str, images: Images) -> Camera | None:
        """Like `camera`, from the setting `calibration_files`."""

        def load() -> Camera:
            found = load_calibration(listed_paths(files), images, self._node.get_logger().warning)
            self.imu_from_left, self.imu_delay = found.imu_from_left, found.imu_delay
            return found.camera

        return self._held((files, images), load)

    def check_baseline(
        self,
        taken: float,
        settings: CameraSettings,
        transforms: StaticTransforms,
        frames: tuple[str, str],
    ) -> None:
        """Say if a source disagrees with the baseline in use: once, if the user has chosen it."""
        chosen = {SETTING: settings.baseline, FILE: bool(settings.calibration_files) * taken}
        sentence = disagreement(taken, chosen | stated_baselines(self._infos, transforms, frames))
        if sentence and not any(chosen.values()):
            self._node.problem("baseline", sentence)
        elif sentence and sentence != self._disagreement:
            self._node.get_logger().warning(sentence)
        self._disagreement = sentence

    def _held(self, basis: Any, make: Callable[[], Camera]) -> Camera | None:
        if basis != self._basis:
            self._basis, self.imu_from_left, self.imu_delay = basis, None, 0.0
            try:
                camera = make()
            except InputError as error:
                self._camera, self._fault = None, str(error)
            else:
                self._node.solved("calibration")
                if not _same(camera, self._camera):
                    self._camera = camera
                    kind = "raw" if isinstance(camera, StereoRig) else "rectified"
                    self._node.get_logger().info(f"{kind} images, baseline {camera.baseline:.4g} m")
        if self._camera is None:
            self._node.problem("calibration", f"unusable calibration: {self._fault}", ERROR)
        return self._camera

    def _keep(self, side: int, info: Any) -> None:
        # Later ones matter only to a frame, and they are read before each.
        self.sources[side].wake_executor(False)
        content = calibration_of(info)
        if content != self._contents[side]:
            self._infos[side], self._contents[side] = info, content
            self._changed()


def _same(one: Camera, other: Camera | None) -> bool:
    if isinstance(one, StereoRig) and isinstance(other, StereoRig):
        lenses = (one.left, one.right) == (other.left, other.right)
        return lenses and bool((one.right_from_left == other.right_from_left).all())
    return one == other
