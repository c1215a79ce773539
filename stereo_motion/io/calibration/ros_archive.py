"""The calibrationdata.tar.gz that ROS's calibrator saves."""

from stereo_motion.io.calibration import ost, ros
from stereo_motion.io.calibration.document import Document, Part
from stereo_motion.io.formats.tar import read_members
from stereo_motion.io.formats.text import decode_text

NAME = "calibrationdata.tar.gz"

_WANTED = ("left.yaml", "right.yaml", "ost.yaml", "ost.txt")

calibration = ros.calibration


def parts(document: Document) -> list[Part]:
    """The cameras of its YAML files, or else of its ost.txt."""
    if not document.starts_with(b"\x1f\x8b"):
        return []
    members = {document.path / n: data for n, data in read_members(document.path, _WANTED).items()}
    documents = [Document(path, decode_text(path, data)[0]) for path, data in members.items()]
    found = [part for each in documents for part in ros.parts(each)]
    if fault := next((each.fault for each in documents if each.fault), None):
        raise fault
    return found or [part for each in documents for part in ost.parts(each)]
