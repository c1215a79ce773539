"""Which of a bag's topics are the cameras."""

import re
from itertools import takewhile
from operator import eq

from stereo_motion.errors import InputError
from stereo_motion.io.recordings.bags.reader import Bag
from stereo_motion.io.recordings.folders import partner_name

_IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
_NOT_A_PICTURE = re.compile(r"depth|disparity|confidence", re.IGNORECASE)
_STEREO_FLAGS = "--left-topic and --right-topic"


def mono_topic(bag: Bag, wanted: str | None) -> str:
    """The wanted image topic, or the only one."""
    if wanted:
        return _named(bag, wanted, "--topic")
    if len(found := _pictures(bag)) != 1:
        raise _ask(bag, "several cameras" if found else "no camera", "--topic")
    return found[0]


def stereo_topics(bag: Bag, left: str | None, right: str | None) -> tuple[str, str]:
    """The wanted left and right image topics; what is not given is found by its name."""
    left, right = (name and _named(bag, name, _STEREO_FLAGS) for name in (left, right))
    if left and right:
        if left == right:
            raise _ask(bag, f"been given {left} as both left and right", _STEREO_FLAGS)
        return left, right
    names = _images(bag) if left or right else _pictures(bag)
    pairs = [
        (first, second)
        for first in names
        for second in names
        if partner_name(first.lower()) == second.lower()
        and left in (None, first)
        and right in (None, second)
    ]
    if len(pairs) != 1:
        raise _ask(bag, "several stereo pairs" if pairs else "no stereo pair", _STEREO_FLAGS)
    return pairs[0]


def info_topic(bag: Bag, image_topic: str) -> str | None:
    """The CameraInfo topic whose name is most like an image topic's, if one stands out."""
    infos = [name for name, kind in bag.types.items() if kind == _INFO_TYPE]
    parts = image_topic.removesuffix("/compressed").split("/")
    for usual in ([*parts[:-1], "camera_info"], [*parts, "camera_info"]):
        if (name := "/".join(usual)) in infos:
            return name
    shared = {name: len(list(takewhile(bool, map(eq, name, image_topic)))) for name in infos}
    best = [name for name in infos if shared[name] == max(shared.values()) > 1]
    return best[0] if len(best) == 1 else None


def _images(bag: Bag) -> list[str]:
    return sorted(name for name, kind in bag.types.items() if kind in _IMAGE_TYPES)


def _pictures(bag: Bag) -> list[str]:
    """Image topics, less depth maps and the compressed copies of topics that are there raw."""
    names = _images(bag)
    names = [name for name in names if not _NOT_A_PICTURE.search(name)] or names
    return [n for n in names if not (n.endswith("/compressed") and n.rpartition("/")[0] in names)]


def _named(bag: Bag, wanted: str, flags: str) -> str:
    for name in _images(bag):
        if name.lstrip("/") == wanted.lstrip("/"):
            return name
    raise _ask(bag, f"no images on {wanted}", flags)


def _ask(bag: Bag, problem: str, flags: str) -> InputError:
    if images := _images(bag):
        remedy = f"choose with {flags} among its image topics"
    else:
        remedy = f"{flags} can only name image topics, and it has none; its topics are"
    rows = (f"\n  {n}  ({bag.types[n]}, {bag.counts[n]})" for n in images or sorted(bag.types))
    return InputError(f"{bag.path}: has {problem}; {remedy}:{''.join(rows)}")
