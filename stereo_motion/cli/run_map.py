"""What ``run --map`` and ``--localize`` add to a run."""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from stereo_motion.cli.progress import tell
from stereo_motion.io.results import saved_map
from stereo_motion.io.results.motion_files import TRAJECTORY, tum_row
from stereo_motion.mapping import MapConfig, Mapper
from stereo_motion.stereo import MotionResult, Snapshot

MAP_FILES = tuple(
    f"{saved_map.FOLDER}/{name}"
    for name in (TRAJECTORY, saved_map.PLACES, saved_map.GRID, saved_map.GRID_IMAGE)
)


def owned_files(args: argparse.Namespace) -> tuple[str, ...]:
    """Those of the map's files that this run replaces: an earlier run's, and not a user's own."""
    return MAP_FILES if args.map or args.localize or (args.output / MAP_FILES[0]).exists() else ()


class MapJob:
    """The `mapper` of one run."""

    def __init__(self, args: argparse.Namespace, config: MapConfig) -> None:
        saved = saved_map.load_map(args.localize) if args.localize else None
        self.mapper, self._builds = Mapper(config, saved, args.map), args.map
        self._stamps: list[float] = []  # the first, and the first that was localised
        self._frames, self._cpu = 0, 0.0

    def update(self, result: MotionResult, snapshot: Callable[[], Snapshot | None]) -> None:
        """Take a frame."""
        start = time.thread_time()
        is_localised = self.mapper.update(result, snapshot) is not None
        self._cpu, self._frames = self._cpu + time.thread_time() - start, self._frames + 1
        if len(self._stamps) < 1 + is_localised:
            self._stamps.append(result.stamp)

    def finish(self, out: Path, note: Callable[[str], None]) -> dict[str, Any]:
        """Write the map's folder, and return its part of the summary."""
        known, folder = self.mapper.map, out / saved_map.FOLDER
        rows = [tum_row(stamp, pose) for stamp, pose, _ in self.mapper.trajectory()]
        saved_map.write_whole(folder, {TRAJECTORY: "".join(rows).encode()})
        if self._builds and known.keyframes:
            saved_map.save_map(folder, known, self.mapper.config)
        for text in self._notes(is_ever_localised=bool(rows)):
            note(text)
            tell(f"note: {text}")
        first, *fixed = self._stamps
        return {
            "keyframes": int(known.placed.sum()),
            "loops": len(known.loops),
            "localised_frames": len(rows),
            "first_fix_s": round(fixed[0] - first, 3) if fixed else None,
            "cpu_ms_per_frame": round(1000 * self._cpu / self._frames, 3),
        }

    def _notes(self, is_ever_localised: bool) -> Iterator[str]:
        known = self.mapper.map
        if not is_ever_localised:
            yield _NEVER if known.keyframes else _EMPTY
        elif left_out := len(known.keyframes) - known.placed.sum():
            yield _APART.format(left_out, len(known.keyframes))
        if self._builds and known.keyframes and not known.has_floor:
            yield _NO_FLOOR


_EMPTY = "no map was made, as the camera was never tracked for half a second"
_NEVER = "never localised: no place of the map was recognised for sure; is it of this place?"
_APART = (
    "{} of {} keyframes are left out of the map: the odometry broke off, and no loop joined them "
    "to the rest. Go back to a known place after each loss"
)
_NO_FLOOR = (
    "no floor was seen, so the map is only as level as the camera was, and its grid lacks "
    "whatever is over 0.35 m below the camera"
)
