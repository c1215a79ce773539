"""The map in a process of its own: odometry and snapshots in, `map -> odom` and the grid out."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.messages.mapping import make_grid
from stereo_motion.io.messages.planar import flattened, is_planar
from stereo_motion.io.messages.standard import make_header, make_transforms
from stereo_motion.io.results.saved_map import load_map, save_map
from stereo_motion.io.settings.stereo_nodes import STEREO_NODE_SETTINGS, MapNodeSettings
from stereo_motion.mapping import MapConfig, Mapper
from stereo_motion.ros.base import OK, WARN, BaseNode, Status
from stereo_motion.ros.conversion import new
from stereo_motion.ros.map_input import Frame, MapInput
from stereo_motion.stereo import Snapshot, StereoConfig

_GRID_EVERY_S, _GRID_SHARE = 1.0, 0.1  # a large grid is drawn in at most this share of the time


class MapNode(BaseNode):
    """`Mapper` on topics."""

    def __init__(self) -> None:
        others = (StereoConfig, *STEREO_NODE_SETTINGS)
        super().__init__("map_node", MapNodeSettings, MapConfig, others=others, fixed=True)
        self._own, self._config = self.settings[MapNodeSettings], self.settings[MapConfig]
        saved = load_map(Path(self._own.localize).expanduser()) if self._own.localize else None
        self._mapper = Mapper(self._config, saved, self._own.extend, keep_path=False)
        self._map_from_odom: Array | None = None
        self._drawn, self._next_drawing = -1, 0.0  # the map's revision, and the wall's time
        self._tf = self.output(TFMessage, "/tf")
        self._grid = self.output(OccupancyGrid, "map", latched=True)
        self._localised = self.output(Bool, "localised", latched=True)
        self._localised.publish(Bool(data=False))
        self._input = MapInput(self, self._process, self._send_transform)
        self.create_service(Trigger, "~/save", self._save)
        self.every(_GRID_EVERY_S, self.guarded(self._send_grid))

    def status(self) -> Status:
        known = self._mapper.map
        values = {"keyframes": int(known.placed.sum()), "loops": len(known.loops)}
        if self._map_from_odom is None:
            return WARN, "not localised: no place of the map is recognised for sure", values
        return OK, "localised", values

    def _process(self, frame: Frame, snapshot: Callable[[], Snapshot | None]) -> None:
        was_localised = self._map_from_odom is not None
        try:
            self._mapper.update(frame.camera, snapshot)
        finally:  # a bad snapshot leaves the odometry good
            pose = self._mapper.pose
            self._map_from_odom = None if pose is None else pose @ se3.invert(frame.camera.pose)
            if was_localised != (pose is not None):
                self._localised.publish(Bool(data=not was_localised))
                self.report()

    def _send_transform(self, frame: Frame) -> None:
        if (motion := self._map_from_odom) is None:
            return
        if is_planar(frame.message.pose.covariance):
            motion = flattened(motion @ frame.base) @ se3.invert(flattened(frame.base))
        link = self._own.map_frame, frame.message.header.frame_id, motion
        stamp = frame.camera.stamp + self._own.transform_tolerance
        self._tf.publish(make_transforms(new, stamp, [link]))

    def _send_grid(self) -> None:
        known, start = self._mapper.map, time.monotonic()
        if known.keyframes and known.revision != self._drawn and start >= self._next_drawing:
            header = make_header(new, self.get_clock().now().to_msg(), self._own.map_frame)
            self._grid.publish(make_grid(new, header, known.grid(self._config.grid_resolution)))
            self._drawn = known.revision
            self._next_drawing = start + (time.monotonic() - start) / _GRID_SHARE

    def _save(self, _: Any, response: Any) -> Any:
        """Each call makes a new folder, so that no map is ever lost to another."""
        if not self._mapper.map.keyframes:
            response.message = "the map is empty, as no frame has been tracked yet"
            return response
        home = Path(os.environ.get("ROS_HOME") or "~/.ros") / "maps"
        parent = Path(self._own.save_folder or home).expanduser()
        try:
            parent.mkdir(parents=True, exist_ok=True)
            folder = tempfile.mkdtemp(prefix=time.strftime("map_%Y%m%d_%H%M%S_"), dir=parent)
            save_map(folder, self._mapper.map, self._config)
        except (InputError, OSError) as error:
            response.message = f"cannot save the map: {error}"
        else:
            response.success, response.message = True, folder
        return response
