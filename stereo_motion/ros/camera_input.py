"""A stereo or depth camera's four topics as calibrated, decoded pairs."""

from collections import deque
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from sensor_msgs.msg import Image

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import DepthImage
from stereo_motion.geometry.depth_camera import AnyCamera
from stereo_motion.io.calibration.document import Images
from stereo_motion.io.formats.images import halves, image_size
from stereo_motion.io.formats.mask import read_mask
from stereo_motion.io.messages.camera_info import is_rectified
from stereo_motion.io.messages.depth import Stream, decode_depth
from stereo_motion.io.messages.packets import PacketDecoder
from stereo_motion.io.messages.pairing import LEFT, RIGHT, DepthPairer, StereoPairer
from stereo_motion.io.messages.standard import seconds
from stereo_motion.io.messages.stream_faults import images_lost
from stereo_motion.io.settings.stereo_nodes import CameraSettings
from stereo_motion.report.pair_check import PairCheck
from stereo_motion.ros.backlog import Backlog
from stereo_motion.ros.base import ERROR
from stereo_motion.ros.calibration_input import CalibrationInput
from stereo_motion.ros.calibration_output import CalibrationOutput
from stereo_motion.ros.conversion import pixels
from stereo_motion.ros.depth_calibration import DepthCalibration
from stereo_motion.ros.imu_wait import ImuWait
from stereo_motion.ros.jump_wait import JumpWait
from stereo_motion.ros.stereo_node import StereoNode

_UNPAIRED_TO_WARN = 8  # images of each side
_MOST_OVERTAKEN = 30
_RECENT_PAIRS = 50  # over which lost images are counted


class Pair(NamedTuple):
    """Two grey images, or one and its depth; the left one's header and stamp; their camera."""

    header: Any
    stamp: float
    left: Array
    right: Array | DepthImage
    camera: AnyCamera


class _WithDepth(NamedTuple):
    """The messages of an image and its depth."""

    image: Any
    depth: Any


class CameraInput:
    """Subscribes a node to a camera, and calls `process(estimator, newest pair)`."""

    def __init__(self, node: StereoNode, process: Callable[[Any, Pair], None]) -> None:
        self._node, self._process = node, process
        self._pairer: StereoPairer[Any] = StereoPairer(0.0)
        self._decoders = (PacketDecoder(), PacketDecoder())
        self._unpaired = [0, 0]
        self._dropped: deque[int] = deque(maxlen=_RECENT_PAIRS)  # the pairer's count at each pair
        self._learnt = CalibrationOutput(node)
        self._read_mask = lru_cache(maxsize=1)(read_mask)
        wait = ImuWait(node, self._decode, _stamp)
        jumps = JumpWait(node, wait.add, _stamp)
        self._backlog = Backlog(node, jumps.add, self._calibrated)
        self._calibration = CalibrationInput(node, "", self._backlog.work)
        self._images = [
            node.listen(Image, topic, partial(self._receive, side))
            for side, topic in ((LEFT, "left/image_rect"), (RIGHT, "right/image_rect"))
        ]
        self._depth = node.listen(Image, "depth/image", self._receive_depth)
        self._depth.twins, self._depth.wanted = ("/compressedDepth",), self._wants_depth
        self._depth_calibration = DepthCalibration(node, self._wants_depth)
        self._backlog.sources = [
            *(node.tf_static, *self._calibration.sources, self._depth_calibration.source),
            *(*self._images, self._depth),
        ]
        self._overtaken: deque[Any] = deque(maxlen=_MOST_OVERTAKEN)
        self._backlog.overtaken = lambda images: self._overtaken.append(images[LEFT].header)
        self._expect(node.settings[CameraSettings])

    @property
    def health(self) -> dict[str, float]:
        """The pairing's counts, for the diagnostics."""
        pairer = self._pairer
        return {
            "pairs": pairer.pairs,
            "unpaired_left": pairer.dropped[LEFT],
            "unpaired_right": pairer.dropped[RIGHT],
            "undecoded_packets": sum(decoder.dropped for decoder in self._decoders),
            "repeated_stamps": pairer.repeated,
            "skew_ms": 1e3 * pairer.skew,
            "largest_skew_ms": 1e3 * pairer.largest_skew,
        }

    def overtaken_before(self, stamp: float) -> list[Any]:
        """Hand over the headers of the earlier pairs that there was no time for."""
        headers = []
        while self._overtaken and seconds(self._overtaken[0].stamp) < stamp:
            headers.append(self._overtaken.popleft())
        return headers

    def _wants_depth(self) -> bool:
        settings = self._node.settings[CameraSettings]
        if settings.depth_from != "auto":
            return settings.depth_from == "depth"
        return not (settings.side_by_side or self._images[RIGHT].is_published())

    def _has_depth(self, settings: CameraSettings) -> bool:
        """Whether the left images' partners are depth images."""
        if settings.depth_from != "auto":
            return settings.depth_from == "depth"
        is_pair = settings.side_by_side or self._images[RIGHT].received
        return bool(self._depth.received) and not is_pair

    def _calibrated(self) -> bool:
        settings = self._node.settings[CameraSettings]
        if settings.calibration_files or self._calibration.complete():
            return True
        return self._has_depth(settings) and self._calibration.left is not None

    def _expect(self, settings: CameraSettings) -> None:
        """Warn of the silence of only those topics that these settings need."""
        self._depth.required = has_depth = self._has_depth(settings)
        self._images[RIGHT].required = not (settings.side_by_side or has_depth)
        left, right = self._calibration.sources
        left.required = not settings.calibration_files
        right.required = left.required and not has_depth
        if has_depth != isinstance(self._pairer, DepthPairer):
            earlier, self._pairer = self._pairer, DepthPairer() if has_depth else StereoPairer(0.0)
            self._pairer.take_over(earlier)
            self._dropped.clear()
            self._node.warnings.pop("registration", None)
        if not has_depth:
            self._pairer.tolerance = settings.pair_tolerance

    def _receive(self, side: int, message: Any) -> None:
        settings = self._node.settings[CameraSettings]
        self._expect(settings)
        has_depth = self._has_depth(settings)
        if side == RIGHT and (settings.side_by_side or has_depth):
            self._images[LEFT].wake_executor(True)
            return
        for image in self._decoders[side].add(message):
            if settings.side_by_side and not has_depth:
                self._backlog.add((image,))
            else:
                self._add(side, image)

    def _receive_depth(self, message: Any) -> None:
        settings = self._node.settings[CameraSettings]
        self._expect(settings)
        if self._has_depth(settings):
            self._add(RIGHT, message)

    def _add(self, side: int, image: Any) -> None:
        pairer, repeated = self._pairer, self._pairer.repeated
        pair = pairer.add(side, seconds(image.header.stamp), image)
        # The left image usually comes first, so it is fetched when the right one has come.
        if pair or side == RIGHT:
            self._images[LEFT].wake_executor(not pair)
        if pair:
            self._unpaired = [0, 0]
            self._dropped.append(sum(pairer.dropped))
            lost = self._dropped[-1] - self._dropped[0]
            self._node.warn("images", images_lost(lost, len(self._dropped)))
            self._backlog.add(_WithDepth(*pair) if isinstance(pairer, DepthPairer) else pair)
            return
        self._unpaired[side] += 1
        if min(self._unpaired) >= _UNPAIRED_TO_WARN:
            self._warn_unpaired(stuck=pairer.repeated > repeated)
        if side == RIGHT:
            self._images[LEFT].pass_on()

    def _warn_unpaired(self, stuck: bool) -> None:
        remedy = (
            "have the driver stamp the image and its depth by one clock"
            if isinstance(self._pairer, DepthPairer)
            else "synchronise the cameras, or raise pair_tolerance"
        )
        cause = (
            "their stamps do not advance; the driver must set them"
            if stuck
            else f"the nearest stamps are {1e3 * abs(self._pairer.offset):.3g} ms apart; {remedy}"
        )
        self._node.problem("pairing", f"images arrive but do not pair: {cause}")

    def _decode(self, images: tuple[Any, ...]) -> None:
        if isinstance(images, _WithDepth):
            self._decode_with_depth(*images)
        else:
            self._decode_pair(images)

    def _decode_with_depth(self, image: Any, depth: Any) -> None:
        grey, values, header = pixels(image), decode_depth(depth), image.header
        said = self._node.settings[CameraSettings].images
        header.frame_id = self._calibration.frames(header.frame_id, "")[LEFT]
        rectified = [is_rectified(each.topic, said) for each in (self._images[LEFT], self._depth)]
        camera = self._depth_calibration.camera(
            Stream(header.frame_id, image_size(grey), rectified[0], self._calibration.left),
            Stream(depth.header.frame_id, image_size(values), rectified[1]),
        )
        if camera:
            stamp = seconds(header.stamp)
            right = camera.checked(DepthImage(values, seconds(depth.header.stamp) - stamp))
            pair = Pair(header, stamp, grey, right, camera)
            self._estimate(pair, self._depth_calibration)

    def _decode_pair(self, images: tuple[Any, ...]) -> None:
        left, right = map(pixels, images) if len(images) == 2 else halves(pixels(images[0]))
        if left.shape != right.shape:
            sizes = ["{}x{}".format(*image_size(image)) for image in (left, right)]
            raise InputError(f"the left image is {sizes[0]} but the right one is {sizes[1]}")
        settings, header = self._node.settings[CameraSettings], images[LEFT].header
        frames = self._calibration.frames(header.frame_id, images[-1].header.frame_id)
        header.frame_id = frames[LEFT]
        rectified = is_rectified(self._images[LEFT].topic, settings.images)
        if settings.calibration_files:
            names = (self._images[LEFT].topic, self._images[RIGHT].topic)
            wanted = Images(
                image_size(left),
                rectified,
                None,
                settings.baseline,
                names if len(images) == 2 else None,
            )
            camera = self._calibration.from_files(settings.calibration_files, wanted)
        else:
            camera = self._calibration.camera(
                rectified, image_size(left), settings.baseline, self._node.transforms, frames
            )
        if camera:
            transforms = self._node.transforms
            self._calibration.check_baseline(camera.baseline, settings, transforms, frames)
            pair = Pair(header, seconds(header.stamp), left, right, camera)
            self._estimate(pair, self._calibration)

    def _estimate(self, pair: Pair, stated: CalibrationInput | DepthCalibration) -> None:
        node, size = self._node, image_size(pair.left)
        name = node.settings[CameraSettings].mask
        if node.imu:
            node.imu.set_delay(stated.imu_delay)
        estimator = node.estimator_for(
            pair.header,
            pair.camera,
            size,
            imu_from_left=stated.imu_from_left,
            mask=self._read_mask(Path(name).expanduser(), size) if name else None,
        )
        if not estimator:
            return
        if estimator is not self._learnt.estimator:
            self._learnt.estimator, self._learnt.size = estimator, size
            self._overtaken.clear()
            node.pair_check = PairCheck()
        node.pair_check.look(pair.stamp, pair.left, pair.right, estimator.rectifier)
        node.warn("pair", node.pair_check.warnings, ERROR)
        self._process(estimator, pair)


def _stamp(images: tuple[Any, ...]) -> float:
    return seconds(images[LEFT].header.stamp)
