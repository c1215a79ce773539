"""The settings of stella_vslam, and of OpenVSLAM before it, which joined the names with dots."""

from collections.abc import Sequence

from stereo_motion.geometry import StereoRig
from stereo_motion.geometry.rig import turned_apart
from stereo_motion.io.calibration.document import (
    Calibration,
    Document,
    Images,
    IncompleteError,
    Note,
    Part,
    only,
    wants_raw,
)
from stereo_motion.io.calibration.values import (
    ideal_camera,
    lens_of,
    named,
    numbers,
    size_of,
    unsupported,
)

NAME = "stella_vslam"


def parts(document: Document) -> list[Part]:
    """The settings, under their dotted names."""
    tree = dict(document.tree)
    for group in ("camera", "stereorectifier"):
        if isinstance(tree.get(group), dict):
            tree |= {f"{group}.{name}": value for name, value in tree[group].items()}
    return [Part(document.path, tree)] if "camera.setup" in tree else []


def calibration(parts: Sequence[Part], images: Images, note: Note) -> Calibration:
    """The rectified camera, or for raw images the rig that StereoRectifier describes."""
    stereo = [part for part in parts if str(part.content["camera.setup"]).lower() == "stereo"]
    if not stereo:
        raise IncompleteError("it describes one camera only; give the settings with setup: stereo")
    tree = only(stereo)[0].content
    if (model := str(tree.get("camera.model", "perspective")).lower()) != "perspective":
        raise unsupported(model, "perspective, and put a fisheye under StereoRectifier")
    size = size_of(named(tree, "cols rows", "camera."))
    camera = ideal_camera(tree, "camera.", "focal_x_baseline")
    if "stereorectifier.k_left" not in tree or not wants_raw(images, note):
        return Calibration(camera, size)
    lenses, turns = [], []
    for side in ("left", "right"):
        matrix = numbers(tree, f"stereorectifier.k_{side}", 9)
        distortion = numbers(tree, f"stereorectifier.d_{side}")
        lenses.append(lens_of(size, matrix, distortion, tree.get("stereorectifier.model", model)))
        turns.append(numbers(tree, f"stereorectifier.r_{side}", 9).reshape(3, 3))
    motion = turned_apart(turns[0], turns[1], camera.baseline)
    return Calibration(StereoRig(lenses[0], lenses[1], motion), size)
