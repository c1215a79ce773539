"""Images as the packets of a video encoder."""

from fractions import Fraction

import av
import cv2
import numpy as np

KEY_EVERY = 4
_ENCODERS = {"h264": "libx264", "h265": "libx265"}


def drifting(frame, side):
    """A smooth texture that moves, so that pictures are coded as changes and differ clearly."""
    noise = np.random.default_rng(side).integers(30, 226, (12, 40), np.uint8)
    return cv2.resize(noise, None, fx=4, fy=4)[:, 3 * frame : 3 * frame + 64].copy()


def packets(images, codec, reordered=False):
    """(number of the image, bytes), in the order of coding."""
    encoder = av.CodecContext.create(_ENCODERS[codec], "w")
    encoder.height, encoder.width = images[0].shape
    encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, 10), 1
    settings = f"keyint={KEY_EVERY}:scenecut=0:open-gop=0:bframes={2 * reordered}:b-adapt=0"
    quiet = ":log-level=none:pools=none:repeat-headers=1" * (codec == "h265")
    encoder.options = {"crf": "5", "preset": "veryfast", f"x{codec[1:]}-params": settings + quiet}
    coded = []
    for number, image in enumerate(images):
        frame = av.VideoFrame.from_ndarray(image, "gray").reformat(format="yuv420p")
        frame.pts = number
        coded += encoder.encode(frame)
    return [(packet.pts, bytes(packet)) for packet in (*coded, *encoder.encode(None))]
