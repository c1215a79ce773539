"""frames.csv: for each frame, whether its pose was measured, its twist, and its health."""

from stereo_motion.io.results.output import RowFile
from stereo_motion.stereo.features import TWIST_FIELDS
from stereo_motion.stereo.result import MotionResult

FRAMES = "frames.csv"
BIASES = tuple(f"{sensor}_bias_{axis}" for sensor in ("gyro", "accelerometer") for axis in "xyz")
# Health that only some frames have. It comes first, so that the estimator's can grow at the end.
_OF_THE_IMU = (*BIASES, "imu_delay_s")


class FrameRows:
    """Writes the header with the first frame, whose health names the columns."""

    def __init__(self, file: RowFile) -> None:
        self._file = file
        self._health: list[str] = []

    def write(self, result: MotionResult) -> None:
        """Add one frame."""
        if not self._health:
            self._health = [*dict.fromkeys([*_OF_THE_IMU, *result.health])]
            self._file.write(",".join(["stamp", "state", *TWIST_FIELDS, *self._health]) + "\n")
        twist = (f"{value:.6f}" for value in result.twist)
        health = (f"{result.health[n]:.6g}" if n in result.health else "" for n in self._health)
        self._file.write(",".join([f"{result.stamp:.6f}", result.state, *twist, *health]) + "\n")
