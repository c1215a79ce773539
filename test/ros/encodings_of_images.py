"""Image messages in each encoding, laid out by hand as sensor_msgs defines them."""

import array

import numpy as np
from sensor_msgs.msg import Image

ENCODINGS = (
    *("mono8", "mono16", "8UC1", "16UC1", "8UC3", "rgb8", "bgr8", "rgba8", "bgra8", "rgb16"),
    *(f"bayer_{order}8" for order in ("rggb", "bggr", "gbrg", "grbg")),
    *("bayer_rggb16", "yuv422", "yuv422_yuy2", "uyvy", "yuyv"),
)


def encoded(image, encoding, header=None, padding=0, big_endian=False):
    """An 8-bit grey or BGR image as an Image message."""
    bgr = np.dstack([image] * 3) if image.ndim == 2 else image
    planes = dict(zip("bgr", bgr.transpose(2, 0, 1).astype(float), strict=True))
    planes["y"] = 0.299 * planes["r"] + 0.587 * planes["g"] + 0.114 * planes["b"]
    planes["a"] = planes["c"] = np.full(bgr.shape[:2], 128)
    if encoding.startswith("bayer"):
        pixels = np.empty(bgr.shape[:2])
        for (row, column), colour in zip(np.ndindex(2, 2), encoding[6:10], strict=True):
            pixels[row::2, column::2] = planes[colour][row::2, column::2]
    else:
        order = {"yuv422": "cy", "uyvy": "cy", "yuv422_yuy2": "yc", "yuyv": "yc", "8UC3": "bgr"}
        order = order.get(encoding) or (encoding.rstrip("168") if encoding[0] in "rb" else "y")
        pixels = np.dstack([planes[name] for name in order])
    if "16" in encoding:
        # Unequal bytes, so that reading them in the wrong order shows.
        pixels = (256 * pixels.round() + 7).astype(">u2" if big_endian else "<u2")
    else:
        pixels = pixels.round().astype(np.uint8)
    rows = np.pad(pixels.reshape(len(pixels), -1).view(np.uint8), ((0, 0), (0, padding)))
    message = Image(encoding=encoding, is_bigendian=int(big_endian), step=rows.shape[1])
    message.height, message.width = bgr.shape[:2]
    message.header, message.data = header or message.header, array.array("B", rows.tobytes())
    return message
