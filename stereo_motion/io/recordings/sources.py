"""Open whatever a user has, as a `Recording`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import cv2

from stereo_motion.arrays import Array, eight_bit
from stereo_motion.errors import InputError
from stereo_motion.geometry import Lens, StereoCamera
from stereo_motion.io.calibration.document import Calibration, Images
from stereo_motion.io.calibration.load import find_calibration, listed_paths, load_calibration
from stereo_motion.io.calibration.single import Single, find_lens_file, load_lens
from stereo_motion.io.formats.images import halves, read_image
from stereo_motion.io.formats.listing import entries, files_in
from stereo_motion.io.messages.camera_info import is_rectified
from stereo_motion.io.messages.depth import registered_camera
from stereo_motion.io.messages.imu import earlier
from stereo_motion.io.recordings.depth_folder import TUM_SCALE, depth_folders, depth_recording
from stereo_motion.io.recordings.folders import (
    StereoFolder,
    find_pair,
    folder_recording,
    has_camera_folders,
    image_folder,
    pair_recording,
)
from stereo_motion.io.recordings.imu_table import add_imu_table
from stereo_motion.io.recordings.recording import Recording
from stereo_motion.io.recordings.stamps import unused_rate
from stereo_motion.io.recordings.video import VIDEO_SUFFIXES, video_recording
from stereo_motion.io.settings.stereo_nodes import CameraSettings

BAG_SUFFIXES = (".mcap", ".db3", ".bag", ".bag.active", ".mcap.zstd", ".db3.zstd")


@dataclass(frozen=True)
class StereoOptions:
    """What may be said about a stereo recording; the flags of ``stereo-motion run``."""

    right: Path | None = None
    side_by_side: bool = False
    left_topic: str | None = None
    right_topic: str | None = None
    rate: float | None = None
    skip_bad: bool = False
    calibration: Sequence[Path] = ()
    focal: float | None = None
    principal_point: tuple[float, float] | None = None
    settings: CameraSettings = field(default_factory=CameraSettings)
    use_imu: bool = True
    imu_topic: str | None = None
    depth_topic: str | None = None
    use_detections: bool = True
    detections_topic: str | None = None


def open_stereo(path: Path | str, **options: Any) -> Recording:
    """A bag, a folder or videos as (stamp, left, right) in grey, with the `camera` that took them.

    Of a depth camera, `right` is a `DepthImage`. `options` are the fields of `StereoOptions`.
    """
    path, chosen = Path(path), StereoOptions(**options)
    bag = _open_bag(path)
    if chosen.detections_topic and not bag:
        raise InputError(f"{path}: is not a bag, so it has no topics; drop --detections-topic")
    recording = _open_cameras(path, bag, chosen)
    if bag and chosen.use_detections:
        from stereo_motion.io.recordings.bags.detections import add_bag_detections

        add_bag_detections(recording, bag, chosen.detections_topic)
    return recording


def _open_cameras(path: Path, bag: Any, chosen: StereoOptions) -> Recording:
    joined = chosen.side_by_side or chosen.settings.side_by_side
    settings = replace(chosen.settings, side_by_side=joined)
    if joined and (chosen.right or chosen.right_topic):
        flag = "--right" if chosen.right else "--right-topic"
        raise InputError(f"--side-by-side and {flag} exclude each other; drop one")
    if chosen.depth_topic and (joined or chosen.right or not bag):
        raise InputError(f"{path}: --depth-topic goes with a bag of single images; drop it")
    is_pair = joined or chosen.right or (settings.depth_from == "stereo" and not chosen.depth_topic)
    if not is_pair and (with_depth := _open_depth(path, bag, chosen)):
        return with_depth
    if not is_pair and settings.depth_from == "depth":
        raise InputError(
            f"{path}: no depth images were found, and the setting depth_from asks for them"
        )
    if bag:
        from stereo_motion.io.recordings.bags.source import StereoBag

        if chosen.right:
            raise InputError(f"{path}: is a bag; name its cameras with --left-topic, --right-topic")
        topics = StereoBag(bag, chosen.left_topic, chosen.right_topic, settings)
        recording, images = topics.recording, Images((0, 0), topics.rectified, names=topics.names)
    else:
        recording, folder = _open_files(path, replace(chosen, settings=settings))
        images = _images_in(folder, chosen)
    _start(recording, chosen.skip_bad, chosen.rate if bag else None)
    images = replace(images, size=recording.size, baseline=settings.baseline)
    found: Calibration | None
    if chosen.focal or chosen.principal_point:
        found = Calibration(_stated_camera(chosen, recording.size))
    elif files := [*map(Path, chosen.calibration)] or listed_paths(settings.calibration_files):
        found = load_calibration(files, images, recording.note)
    elif bag:
        found = topics.calibration()
    else:
        found = find_calibration(folder.calibration_places, images, recording.note)
    if found is None:
        raise InputError(
            f"{path}: no calibration was found with it; give one with --calibration FILE, or for "
            "rectified images --focal PIXELS --baseline METRES"
        )
    if (chosen.left_topic or chosen.right_topic) and not (bag or found.by_name):
        raise InputError(
            f"{path}: is not a bag, so it has no topics; drop the topics, unless they are two "
            "of a Kalibr chain"
        )
    recording.camera, recording.imu_from_left = found.camera, found.imu_from_left
    if bag:
        topics.check_baseline(found.camera.baseline)
    if chosen.imu_topic and not bag:
        raise InputError(f"{path}: is not a bag, so it has no topics; drop --imu-topic")
    if chosen.use_imu and bag:
        topics.add_imu(chosen.imu_topic)
    elif chosen.use_imu:
        add_imu_table(recording, folder.root)
    _undo_imu_delay(recording, found.imu_delay)
    return recording


def open_mono(
    path: Path | str, topic: str | None = None, rate: float | None = None, skip_bad: bool = False
) -> Recording:
    """A video, a folder of images or a bag's topic as (stamp, 8-bit BGR image)."""
    path = Path(path)
    if bag := _open_bag(path):
        from stereo_motion.io.recordings.bags.source import mono_recording

        recording = mono_recording(bag, topic)
    elif topic:
        raise InputError(f"{path}: is not a bag, so it has no topics; drop the topic")
    elif video := _video(path):
        recording = video_recording([video], rate, lambda image: (image,))
    else:
        recording = folder_recording(path, rate, lambda file: (eight_bit(read_image(file, True)),))
    _start(recording, skip_bad, rate if bag else None)
    return recording


def _open_depth(path: Path, bag: Any, options: StereoOptions) -> Recording | None:
    """The recording of a depth camera, or None if that is not what `path` holds."""
    settings = options.settings
    if bag:
        from stereo_motion.io.recordings.bags.depth import DepthBag, depth_topics

        wanted = options.left_topic, options.right_topic, options.depth_topic
        names = depth_topics(bag, *wanted, pair_first=settings.depth_from != "depth")
        if not names:
            return None
        topics = DepthBag(bag, names, settings)
        recording = topics.recording
        _start(recording, options.skip_bad, options.rate)
        given = _given_lens(options, recording.size, topics.rectified)
        recording.camera = topics.camera(given.lens if given else None)
    elif folders := path.is_dir() and depth_folders(path):
        if options.left_topic or options.right_topic or options.imu_topic:
            raise InputError(f"{path}: is not a bag, so it has no topics; drop the topics")
        recording = depth_recording(path, folders, options.rate)
        _start(recording, options.skip_bad, None)
        size, rectified = recording.size, settings.images == "rectified"
        given = _given_lens(options, size, rectified)
        if not given and (file := find_lens_file(path)):
            given = load_lens([file], size, rectified)
        settings = replace(settings, depth_scale=settings.depth_scale or TUM_SCALE)
        recording.camera = given and registered_camera(given.lens, settings)
    else:
        return None
    if recording.camera is None:
        raise InputError(
            f"{path}: no calibration was found with it; give the image's with --calibration "
            "camera.yaml, or for an image without distortion --focal PIXELS"
        )
    recording.probe()  # now the depth is checked against the camera
    if given and given.imu_from_left is not None:
        recording.imu_from_left = given.imu_from_left
    if options.use_imu and bag:
        topics.add_imu(options.imu_topic)
    elif options.use_imu:
        add_imu_table(recording, path)
    _undo_imu_delay(recording, given.imu_delay if given else 0.0)
    return recording


def _undo_imu_delay(recording: Recording, delay: float) -> None:
    if delay and (samples := recording.imu):
        recording.imu = lambda: (earlier(sample, delay) for sample in samples())


def _given_lens(options: StereoOptions, size: tuple[int, int], rectified: bool) -> Single | None:
    if options.focal or options.principal_point:
        if options.calibration or not options.focal:
            raise InputError("give either --calibration, or --focal PIXELS")
        cx, cy = options.principal_point or ((size[0] - 1) / 2, (size[1] - 1) / 2)
        return Single(Lens(size, options.focal, options.focal, cx, cy))
    files = [*map(Path, options.calibration)] or listed_paths(options.settings.calibration_files)
    return load_lens(files, size, rectified) if files else None


def _start(recording: Recording, skip_bad: bool, needless_rate: float | None) -> None:
    if needless_rate:
        recording.note(unused_rate("the bag"))
    recording.skip_bad = skip_bad
    recording.probe()


def _images_in(folder: StereoFolder, options: StereoOptions) -> Images:
    """Topics may stand in for the folders' names, to pick the cameras of a longer chain."""
    said, (left, right) = options.settings.images, folder.camera_names
    rectified = is_rectified(folder.left.name, said) or (None if said == "auto" else False)
    names = (options.left_topic or left, options.right_topic or right)
    return Images((0, 0), rectified, folder.kitti_cameras, names=names)


def _open_files(path: Path, options: StereoOptions) -> tuple[Recording, StereoFolder]:
    if options.settings.side_by_side:
        folder = StereoFolder(path if path.is_dir() else path.parent, path, path)
        if video := _video(path):
            return video_recording([video], options.rate, partial(_halves, _grey, path)), folder
        return folder_recording(path, options.rate, lambda f: _halves(read_image, f, f)), folder
    if options.right:
        right = Path(options.right)
        _require(right)
        folder = StereoFolder(path.parent, *(_video(p) or image_folder(p) for p in (path, right)))
    elif _video(path):
        raise InputError(
            f"{path}: one video is not a stereo pair; give the right camera's with --right FILE, "
            "or pass --side-by-side if it holds both"
        )
    else:
        folder = find_pair(path, VIDEO_SUFFIXES)
    if folder.left.is_file() != folder.right.is_file():
        raise InputError(f"{folder.left} and {folder.right}: give two videos or two folders")
    if folder.left.is_dir():
        return pair_recording(path, folder, options.rate, options.settings.pair_tolerance), folder
    videos = [folder.left, folder.right]
    return video_recording(videos, options.rate, lambda *pair: tuple(map(_grey, pair))), folder


def _require(path: Path) -> None:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder; check the path")


def _open_bag(path: Path) -> Any:
    """The `Bag` at `path`, or None for anything else, which then needs no `rosbags`."""
    _require(path)
    if not (files := _bag_files(path)):
        return None
    from stereo_motion.io.recordings.bags.reader import Bag

    return Bag(path, files)


def _bag_files(path: Path) -> list[Path]:
    if path.name == "metadata.yaml":
        path = path.parent
    if not path.is_dir():
        return [path] if path.name.lower().endswith(BAG_SUFFIXES) else []
    files = [] if has_camera_folders(path) else files_in(path, BAG_SUFFIXES)
    if not files and list(entries(path)) == ["metadata.yaml"]:
        raise InputError(f"{path}: has a bag's metadata but no .mcap or .db3 file; copy it again")
    # A recorder that died while compressing leaves both; the plain one is whole.
    return [file for file in files if file.suffix != ".zstd" or file.with_suffix("") not in files]


def _video(path: Path) -> Path | None:
    """The video that `path` is, or that is all the footage in it."""
    if path.is_dir():
        videos = files_in(path, VIDEO_SUFFIXES)
        alone = len(videos) == 1 and len(files_in(path)) < 2
        return videos[0] if alone and not has_camera_folders(path) else None
    if path.suffix.lower() not in VIDEO_SUFFIXES:
        raise InputError(
            f"{path}: is not a video ({', '.join(VIDEO_SUFFIXES[:6])}, ...), a bag "
            f"({', '.join(BAG_SUFFIXES[:3])}) or a folder; give images by their folder"
        )
    return path


def _grey(image: Array) -> Array:
    return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


def _halves(load: Callable[..., Array], path: Path, source: object) -> tuple[Array, Array]:
    image = load(source)
    try:
        return halves(image)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _stated_camera(options: StereoOptions, size: tuple[int, int]) -> StereoCamera:
    baseline = options.settings.baseline
    if options.calibration or not (options.focal and baseline):
        raise InputError("give either --calibration, or both --focal PIXELS and --baseline METRES")
    cx, cy = options.principal_point or ((size[0] - 1) / 2, (size[1] - 1) / 2)
    return StereoCamera(options.focal, options.focal, cx, cy, baseline)
