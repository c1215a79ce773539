"""Which of a bag's topics are the cameras."""

import re
from itertools import takewhile
from operator import eq

from stereo_motion.errors import InputError
from stereo_motion.io.messages.packets import PACKET_TYPE
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.recordings.bags.realsense import stream_of
from stereo_motion.io.recordings.folders import partner_name

_IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage", PACKET_TYPE)
_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
_NOT_A_PICTURE = re.compile(r"depth|disparity|confidence", re.IGNORECASE)
_TRANSPORT = re.compile(r"/(compressed|compressedDepth|ffmpeg|h26[45])$")
_STEREO_FLAGS = "--left-topic and --right-topic"


def mono_topic(bag: Bag, wanted: str | None, flag: str = "--topic") -> str:
    """The wanted image topic, or the only one."""
    if wanted:
        return named(bag, wanted, flag)
    if len(found := _pictures(bag)) != 1:
        raise ask(bag, "several cameras" if found else "no camera", flag)
    return found[0]


def stereo_topics(bag: Bag, left: str | None, right: str | None) -> tuple[str, str]:
    """The wanted left and right image topics; what is not given is found by its name."""
    left, right = (name and named(bag, name, _STEREO_FLAGS) for name in (left, right))
    if left and right:
        if left == right:
            raise ask(bag, f"been given {left} as both left and right", _STEREO_FLAGS)
        return left, right
    names = image_topics(bag) if left or right else _pictures(bag)
    rights = {name.lower(): name for name in names if right in (None, name)}
    partners = {name: partner_name(name.lower()) or "" for name in names if left in (None, name)}
    pairs = [(name, rights[other]) for name, other in partners.items() if other and other in rights]
    pairs = [pair for pair in pairs if "cam2" not in pair[0]] or pairs  # cam0 and cam1 come first
    if not pairs and any(map(stream_of, names)):
        raise ask(
            bag,
            "no stereo pair (record both Infrared streams, as Y8)",
            _STEREO_FLAGS,
        )
    if not pairs and len(names) == 1:
        raise ask(bag, "no stereo pair (for joined images pass --side-by-side)", _STEREO_FLAGS)
    if len(pairs) != 1:
        raise ask(bag, "several stereo pairs" if pairs else "no stereo pair", _STEREO_FLAGS)
    return pairs[0]


def info_topic(bag: Bag, image_topic: str) -> str | None:
    """The CameraInfo topic whose name is most like an image topic's, if one stands out."""
    infos = [name for name, kind in bag.types.items() if kind == _INFO_TYPE]
    parts = _TRANSPORT.sub("", image_topic).split("/")
    for usual in ([*parts[:-1], "camera_info"], [*parts, "camera_info"]):
        if (name := "/".join(usual)) in infos:
            return name
    shared = {name: len(list(takewhile(bool, map(eq, name, image_topic)))) for name in infos}
    most = max(shared.values(), default=0)
    best = [name for name in infos if shared[name] == most > 1]
    return best[0] if len(best) == 1 else None


def paired_info_topics(bag: Bag) -> tuple[str, str] | None:
    """The only left and right CameraInfo topics, for images that hold both cameras."""
    infos = {name.lower(): name for name, kind in bag.types.items() if kind == _INFO_TYPE}
    pairs = [(infos[a], infos[b]) for a in infos if (b := partner_name(a) or "") in infos]
    return pairs[0] if len(pairs) == 1 else None


def image_topics(bag: Bag) -> list[str]:
    """All of them, sorted."""
    return sorted(name for name, kind in bag.types.items() if kind in _IMAGE_TYPES)


def _pictures(bag: Bag) -> list[str]:
    """Image topics, less depth maps and the compressed copies of topics that are there raw."""
    names = image_topics(bag)
    names = [name for name in names if not _NOT_A_PICTURE.search(name)] or names
    known = set(names)
    return [n for n in names if not (_TRANSPORT.search(n) and n.rpartition("/")[0] in known)]


def named(bag: Bag, wanted: str, flags: str) -> str:
    """The image topic of this name, with or without its first slash."""
    for name in image_topics(bag):
        if name.lstrip("/") == wanted.lstrip("/"):
            return name
    raise ask(bag, f"no images on {wanted}", flags)


def ask(bag: Bag, problem: str, flags: str) -> InputError:
    """The error that lists the topics, among which the `flags` choose."""
    if images := image_topics(bag):
        remedy = f"choose with {flags} among its image topics"
    else:
        remedy = f"{flags} can only name image topics, and it has none; its topics are"
    rows = (f"\n  {n}  ({bag.types[n]}, {bag.counts[n]})" for n in images or sorted(bag.types))
    return InputError(f"{bag.path}: has {problem}; {remedy}:{''.join(rows)}")
