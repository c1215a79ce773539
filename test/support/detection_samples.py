"""A detector's messages for a rendered scene."""

from itertools import product

import numpy as np

from stereo_motion.geometry import se3
from stereo_motion.io.messages.standard import make_header


def true_box(camera, frame):
    """x, y, width and height of the frame's first body."""
    true = frame.objects[0]
    corners = np.array(list(product((-0.5, 0.5), repeat=3))) * true.size
    pixels = camera.project(se3.apply(se3.invert(frame.pose) @ true.pose, corners))[:, :2]
    return [*pixels.min(axis=0).tolist(), *np.ptp(pixels, axis=0).tolist()]


def detections(new, stamp, boxes, guesses=(("crate", 0.9),), frame="left_optical"):
    """A Detection2DArray in which each box has these classes and scores."""
    message = new("vision_msgs/msg/Detection2DArray")
    message.header = make_header(new, stamp, frame)
    for x, y, width, height in boxes:
        each = new("vision_msgs/msg/Detection2D")
        each.header, each.bbox.size_x, each.bbox.size_y = message.header, width, height
        each.bbox.center.position.x, each.bbox.center.position.y = x + width / 2, y + height / 2
        for name, score in guesses:
            each.results.append(new("vision_msgs/msg/ObjectHypothesisWithPose"))
            each.results[-1].hypothesis.class_id, each.results[-1].hypothesis.score = name, score
        message.detections.append(each)
    return message
