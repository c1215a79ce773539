"""The half that sits by the camera: images in, features and small images out."""

from typing import Any

from sensor_msgs.msg import CameraInfo, Image, PointCloud2

from stereo_motion.geometry.depth_camera import AnyCamera, DepthCamera
from stereo_motion.io.formats.images import image_size
from stereo_motion.io.messages.camera_info import infos_from_stereo
from stereo_motion.io.messages.standard import make_cloud, make_image, read_cloud, seconds
from stereo_motion.io.settings.stereo_nodes import CameraSettings
from stereo_motion.ros.base import OK, WARN, Status
from stereo_motion.ros.camera_input import CameraInput, Pair
from stereo_motion.ros.conversion import new
from stereo_motion.ros.inputs import catch_up
from stereo_motion.ros.stereo_node import StereoNode
from stereo_motion.stereo import GUIDANCE_DTYPE, FeatureTracker, Guidance, depth_map
from stereo_motion.stereo.features import OPTIONAL_GUIDANCE_FIELDS


class FeatureNode(StereoNode):
    """`FeatureTracker` on topics. It runs on without `motion_node`'s guidance."""

    def __init__(self) -> None:
        super().__init__("feature_node", FeatureTracker, CameraSettings)
        self._features = self.output(PointCloud2, "features")
        self._depth_map = self.output(Image, "features/depth_map")
        self._images = [self.output(Image, f"features/{side}/half") for side in ("left", "right")]
        # The calibration as settled here, so that the other computer needs no camera topic.
        self._infos = [
            self.output(CameraInfo, f"features/{side}/camera_info", latched=True)
            for side in ("left", "right")
        ]
        self._advice = self.listen(PointCloud2, "guidance", self._keep_guidance, required=False)
        self._camera = CameraInput(self, self._process)
        self._guidance: Guidance | None = None
        self._first_stamp: float | None = None
        self._seen = 0
        self._rig: dict[str, float] = {}

    def begun(self, camera: AnyCamera) -> None:
        self._first_stamp = self._guidance = None

    def status(self) -> Status:
        values = {"features": self._seen, "guidance": self._advice.received, **self._camera.health}
        values |= self._rig
        return (OK, "tracking", values) if self._seen else (WARN, "no features", values)

    def _keep_guidance(self, cloud: Any) -> None:
        self._guidance = Guidance(
            seconds(cloud.header.stamp), read_cloud(cloud, GUIDANCE_DTYPE, OPTIONAL_GUIDANCE_FIELDS)
        )

    def _process(self, tracker: FeatureTracker, pair: Pair) -> None:
        stamp = pair.stamp
        if self._first_stamp is None:
            self._first_stamp = stamp
            camera = (
                pair.camera.as_stereo() if isinstance(pair.camera, DepthCamera) else pair.camera
            )
            infos = infos_from_stereo(new, camera, image_size(pair.left))
            for publisher, info in zip(self._infos, infos, strict=True):
                info.header = pair.header
                publisher.publish(info)
        catch_up([self._advice])
        # Guidance for an earlier tracker speaks of other points under the same ids.
        ours = self._guidance and self._first_stamp <= self._guidance.stamp < stamp
        features = tracker.update(pair.left, pair.right, stamp, self._guidance if ours else None)
        if features.depth_map.size:  # first, so that it is there when the features arrive
            self._depth_map.publish(
                make_image(new, pair.header, depth_map.as_image(features.depth_map))
            )
        for publisher, image in zip(self._images, features.images, strict=False):
            publisher.publish(make_image(new, pair.header, image))
        self._features.publish(make_cloud(new, pair.header, features.points))
        self._seen = int(features.points["seen"].sum())
        self._rig = tracker.health
        self.warn("tracker", self.pair_check.unexplained(features.warnings))
        self.report()
