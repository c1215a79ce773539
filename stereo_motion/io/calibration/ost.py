"""The ost.txt of ROS's camera_calibration: its YAML files' content, in another layout."""

import re

from stereo_motion.io.calibration import ros
from stereo_motion.io.calibration.document import Document, Part, Tree
from stereo_motion.io.formats.text import is_number, split_fields

NAME = "ost.txt"

_TITLES = ("width", "height", "camera matrix", "distortion", "rectification", "projection")
_FIELDS = dict(zip(_TITLES, ros.FIELDS, strict=True))

calibration = ros.calibration


def parts(document: Document) -> list[Part]:
    """The cameras, under the names of the YAML format."""
    lines = [line.strip(' \t";,').lower() for line in document.text.split("\n")]
    if "[image]" not in lines:
        return []
    cameras: list[Tree] = []
    values: list[str] = []
    for line in filter(None, lines[lines.index("[image]") :]):
        fields = split_fields(line)
        if line == "[image]":
            cameras.append({})
        elif line.startswith("["):
            cameras[-1]["camera_name"] = line
        elif (name := re.sub(r"[\s_]+", " ", line)) in _FIELDS:
            values = cameras[-1][_FIELDS[name]] = []
        elif fields and is_number(fields[0]):
            values += fields
        else:
            values = []
    for camera in cameras:
        # The format names no model; the calibrator writes four coefficients only for a fisheye.
        fisheye = len(camera.get("distortion_coefficients", ())) == 4
        camera["distortion_model"] = "equidistant" if fisheye else "plumb_bob"
    return [Part(document.path, camera) for camera in cameras]
