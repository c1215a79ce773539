"""Whether the camera looks down on the floor, where no IMU says so.

A floor that faces the camera looks just like a wall. The people on it tell the two apart: seen
from the side they are tall, and seen from above they are not.
"""

from stereo_motion.stereo.objects import box, models
from stereo_motion.stereo.objects.detection import Scan
from stereo_motion.stereo.objects.track import Track
from stereo_motion.stereo.table import middle


def looks_down(tracks: list[Track], scan: Scan) -> bool:
    """Whether the ground is to be looked for ahead of the camera, and not below it."""
    ground, behind = scan.surfaces.ground, scan.frame.vectors.points[scan.static, 2]
    for track in (t for t in tracks if t.is_object and t.is_slow and t.life.moves):
        x, y, z = abs(track.box.axes) @ track.box.seen
        if y > z and models.choose(x, y, 0) is models.PEDESTRIAN:
            return False
        if ground.is_evident or not len(behind):
            continue
        # A head and shoulders, with no more of them under the image's rim, but room behind.
        is_whole = box.footprint(track, scan.surfaces)[0][0].stop < len(scan.surfaces.raised)
        height = float(middle(behind)) - track.motion.centre[2] + z / 2
        if is_whole and models.choose(max(x, y), height, 0) is models.PEDESTRIAN:
            return True
    return ground.looks_down and ground.is_known
