"""Folders of images as recordings: KITTI, EuRoC, and plain left and right."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.images import read_image
from stereo_motion.io.formats.listing import entries, files_in
from stereo_motion.io.messages.pairing import StereoPairer
from stereo_motion.io.recordings.recording import Recording, Shot
from stereo_motion.io.recordings.sequence import Key, numbered, positions
from stereo_motion.io.recordings.stamps import Clock

# Left and right, in order of preference: KITTI's grey cameras have the better images.
_PARTNERS = {
    "image_0": "image_1",
    "image_00": "image_01",
    "image_2": "image_3",
    "image_02": "image_03",
    "cam0": "cam1",
    "cam2": "cam3",
    "cam_0": "cam_1",
    "camera0": "camera1",
    "camera_0": "camera_1",
    "infra1": "infra2",
    "infrared_1": "infrared_2",
    "fisheye1": "fisheye2",
    "fisheye_1": "fisheye_2",
}
_NUMBERED_LEFT = re.compile(f"({'|'.join(_PARTNERS)})(?![0-9])")


@dataclass(frozen=True)
class StereoFolder:
    """Where a pair's images (or videos) are. `root` is the folder that holds both."""

    root: Path
    left: Path
    right: Path

    @property
    def kitti_cameras(self) -> tuple[int, int] | None:
        """The camera numbers in KITTI's folder names."""
        found = [re.findall(r"/image_0?([0-3])/", f"{side}/".lower()) for side in self._sides]
        return (int(found[0][-1]), int(found[1][-1])) if all(found) else None

    @property
    def camera_names(self) -> tuple[str, str]:
        """What the two cameras are called."""
        left, right = (s.parent if s.name.lower() == "data" else s for s in self._sides)
        return left.stem, right.stem

    @property
    def calibration_places(self) -> list[list[Path]]:
        """Files and folders that may hold the calibration, likeliest first."""
        root = self.root.resolve()
        beside_data = [side.parent if side.name.lower() == "data" else side for side in self._sides]
        of_sequence = root / "calib" / f"{self.left.name}.txt"  # KITTI tracking
        inside = [path for name, path in entries(root).items() if name in ("calib", "calibration")]
        one_up = root.parent / "calib_cam_to_cam.txt"  # KITTI raw
        return [[of_sequence], [root], beside_data, inside, [one_up]]

    @property
    def _sides(self) -> tuple[Path, Path]:
        return self.left.absolute(), self.right.absolute()


def partner_name(name: str) -> str | None:
    """The right camera's name for a left camera's (lower-case) name."""
    if "left" in name:
        return name.replace("left", "right")
    partner = _NUMBERED_LEFT.sub(lambda match: _PARTNERS[match[0]], name)
    return partner if partner != name else None


def has_camera_folders(folder: Path) -> bool:
    """Whether a folder is laid out as a stereo dataset, whatever else lies in it."""
    names = {name for name, path in entries(folder).items() if path.is_dir()}
    return "mav0" in names or any(partner_name(name) in names for name in names)


def find_pair(folder: Path, video_suffixes: Sequence[str]) -> StereoFolder:
    """The two cameras in a folder, or those of which it is the left one."""
    root = entries(folder).get("mav0", folder)
    content = entries(root)
    pairs = [
        (content[name], content[partner])
        for name, path in content.items()
        if (partner := partner_name(name))
        and partner in content
        and (path.is_dir() or name.endswith(tuple(video_suffixes)))
    ]
    if pairs:
        known = [pair for name in _PARTNERS for pair in pairs if pair[0].name.lower() == name]
        plain = [pair for pair in pairs if pair[0].name.lower() == "left"]
        if len(pairs) > 1 and not known + plain:
            raise InputError(
                f"{root}: holds several stereo pairs ({', '.join(p[0].name for p in pairs)}); "
                "give the left one as INPUT and its partner with --right"
            )
        left, right = (plain + known + pairs)[0]
        return StereoFolder(root, image_folder(left), image_folder(right))
    if any(
        "left" in name and partner_name(name) in content for name in content
    ):  # left_0.png beside right_0.png
        return StereoFolder(root, root, root)
    folder = folder.absolute()
    for camera in (folder, folder.parent):
        partner = partner_name(camera.name.lower())
        if partner and (sibling := entries(camera.parent).get(partner)):
            right = sibling / folder.relative_to(camera)
            return StereoFolder(camera.parent, image_folder(folder), image_folder(right))
    shown = ", ".join(path.name for path in list(content.values())[:8])
    raise InputError(
        f"{folder}: {f'has no stereo pair among {shown}' if content else 'the folder is empty'}; "
        "expected left/ and right/, rgb/ and depth/, a KITTI or EuRoC layout or a bag "
        "(for other names use --right, for joined images --side-by-side)"
    )


def image_folder(camera: Path) -> Path:
    """The folder in which a camera's images lie: itself, its data/, or its only sequence."""
    if camera.is_file() or files_in(camera):
        return camera
    inner = {name: path for name, path in entries(camera).items() if path.is_dir()}
    filled = [path for path in inner.values() if files_in(path)]
    if inner.get("data") in filled:
        return inner["data"]
    if len(filled) > 1:
        raise InputError(f"{camera}: holds {len(filled)} sequences; give one, like {filled[0]}")
    if not filled:
        cause = "holds no images" if entries(camera) else "the folder is empty"
        raise InputError(f"{camera}: {cause}; expected numbered PNG, JPEG, TIFF, BMP or PGM files")
    return filled[0]


def folder_recording(
    folder: Path, rate: float | None, decode: Callable[[Path], tuple[Array, ...]]
) -> Recording:
    """One folder of images; `decode` makes a frame's images of a file."""
    inner = image_folder(folder)
    frames = numbered(files_in(inner))
    numbers = positions(frames)

    def shots() -> Iterator[Shot | None]:
        for key, stamp in stamps.items():
            yield Shot(stamp, str(frames[key]), partial(decode, frames[key]), numbers[key])
        yield from [None] * (len(frames) - len(stamps))

    recording = Recording(folder, shots)
    (stamps,) = Clock([inner, folder], rate, recording.note).stamps(frames)
    recording.length = len(stamps)
    return recording


def pair_recording(
    path: Path, folder: StereoFolder, rate: float | None, tolerance: float
) -> Recording:
    """Two folders of images, paired by frame number, or by time where the files have their own."""
    files = [files_in(folder.left), files_in(folder.right)]
    if folder.left == folder.right:
        files = [[f for f in files[0] if side in f.name.lower()] for side in ("left", "right")]
        if not all(files):
            raise InputError(f"{path}: has no images named left and right; give two folders")
    left, right = map(numbered, files)
    numbers = positions(left)

    def shots() -> Iterator[Shot | None]:
        for key, partner in partners.items():
            read = partial(_read_pair, left[key], right[partner])
            yield Shot(stamps[key], str(left[key]), read, numbers[key])
        yield from recording.unpaired(len(left) + len(right) - 2 * len(partners))

    recording = Recording(path, shots)
    clock = Clock([folder.left, folder.left.parent, folder.root], rate, recording.note)
    stamps, *right_stamps = clock.stamps(left, right)
    if right_stamps:
        partners = pair_by_time(stamps, right_stamps[0], StereoPairer(tolerance))
    else:
        partners = {key: key for key in stamps if key in left and key in right}
    recording.length = len(partners)
    return recording


def _read_pair(left: Path, right: Path) -> tuple[Array, Array]:
    return read_image(left), read_image(right)


def pair_by_time(
    left: dict[Key, float], right: dict[Key, float], pairer: StereoPairer[Key]
) -> dict[Key, Key]:
    """The right frame of each left one that has a partner."""
    sides = enumerate((left, right))
    arrivals = sorted((stamp, side, key) for side, stamps in sides for key, stamp in stamps.items())
    return dict(filter(None, (pairer.add(side, stamp, key) for stamp, side, key in arrivals)))
