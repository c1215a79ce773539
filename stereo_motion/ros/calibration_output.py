"""The service that saves what has been learnt of the cameras."""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

from std_srvs.srv import Trigger

from stereo_motion.errors import InputError
from stereo_motion.io.results.calibration import write_calibration
from stereo_motion.ros.base import BaseNode


class CalibrationOutput:
    """`~/save_calibration`, which writes a new folder under ROS's own camera_info."""

    def __init__(self, node: BaseNode) -> None:
        self.estimator: Any = None  # the latest, and the size of its images
        self.size = (0, 0)
        node.create_service(Trigger, "~/save_calibration", self._save)

    def _save(self, _: Any, response: Any) -> Any:
        if self.estimator is None:
            response.message = "nothing has been learnt, as no frame has come yet"
            return response
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "camera_info"
        try:
            home.mkdir(parents=True, exist_ok=True)
            folder = tempfile.mkdtemp(prefix=time.strftime("learnt_%Y%m%d_%H%M%S_"), dir=home)
            write_calibration(Path(folder), self.estimator.learnt_camera(), self.size)
        except (InputError, OSError) as error:
            response.message = f"cannot save the calibration: {error}"
        else:
            response.success, response.message = True, folder
        return response
