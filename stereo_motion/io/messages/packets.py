"""H.264 and H.265 in CompressedImage and FFMPEGPacket messages, through the optional PyAV."""

import re
from typing import Any, NamedTuple

from stereo_motion.errors import InputError
from stereo_motion.io.formats.images import MAX_IMAGE_PIXELS, check_size
from stereo_motion.io.messages.h264 import LossDetector

PACKET_TYPE = "ffmpeg_image_transport_msgs/msg/FFMPEGPacket"

_CODECS = {"h264": re.compile(r"[hx]\.?264|avc"), "hevc": re.compile(r"[hx]\.?265|hevc")}
_MOST_HELD = 64  # headers: no codec holds back as many pictures
# FFmpeg takes kilobytes for each unit of a packet, even an empty one. Cameras send a few hundred.
_UNIT_START, _MOST_UNITS = b"\0\0\1", 4096


class MissingDecoderError(InputError):
    """No message of the topic can be read, so there is no point in skipping one."""


class Picture(NamedTuple):
    """A decoded frame, with the header of the packet that it came in."""

    header: Any
    frame: Any


def codec_of(message: Any) -> str | None:
    """FFmpeg's name for the video codec of a message; None for a whole image."""
    packet = hasattr(message, "pts")
    name = (message.encoding if packet else getattr(message, "format", "")).lower()
    codec = next((codec for codec, pattern in _CODECS.items() if pattern.search(name)), None)
    if packet and not codec:
        raise InputError(f"the video codec {name!r} is not supported; use H.264 or H.265")
    return codec


class PacketDecoder:
    """Turns one topic's packets into pictures; other image messages pass through.

    Most pictures are coded as changes to others, so it has to see every packet, in order. After a
    damaged or missing one it gives nothing until a key frame: a decoder would paint over the gap.
    """

    def __init__(self) -> None:
        self.dropped = 0  # packets whose picture could not be had
        self._context: Any = None
        self._losses = LossDetector()
        self._count = 0  # of packets; a picture comes out with its own
        self._headers: dict[int, Any] = {}
        self._breaks: list[int] = []  # the packets from which on pictures are spoilt

    def add(self, message: Any) -> list[Any]:
        """The images that this message completes, in the order of their stamps."""
        if not (codec := codec_of(message)):
            return [message]
        av, data = _pyav(), bytes(message.data)
        if data.count(_UNIT_START) > _MOST_UNITS:
            data = b""  # passed over like a lost one
        self._count += 1
        if self._context is None or self._context.name != codec:
            self._context, self._breaks = av.CodecContext.create(codec, "r"), [self._count]
            self._context.thread_count = 1
            self._context.options = {"max_pixels": str(MAX_IMAGE_PIXELS), "err_detect": "explode"}
        self._headers[self._count] = message.header
        self._headers.pop(self._count - _MOST_HELD, None)
        self.dropped += 1  # until its picture comes out
        if not data or (codec == "h264" and self._losses.follows_loss(data)):
            self._break(self._count)
        if not data:  # FFmpeg would take it for the end
            return []
        packet = av.Packet(len(data))
        packet.update(data)
        packet.pts = self._count
        return self._decode(packet)

    def flush(self) -> list[Any]:
        """The pictures that are still held back when the stream ends."""
        pictures = self._decode(None) if self._context else []
        self._context = None
        return pictures

    def _break(self, at: int) -> None:
        self._breaks = [min([at, *self._breaks]), max([at, *self._breaks])]

    def _decode(self, packet: Any) -> list[Any]:
        try:
            frames = self._context.decode(packet)
        except _pyav().FFmpegError:
            self._break(self._count)
            return []
        pictures = []
        for frame in (frame for frame in frames if frame.pts in self._headers):
            check_size(frame.width, frame.height)
            if frame.key_frame and frame.pts >= max(self._breaks, default=0):
                self._breaks = []
            if frame.is_corrupt:
                self._break(frame.pts)
            if all(frame.pts < at for at in self._breaks):
                pictures.append(Picture(self._headers.pop(frame.pts), frame))
        self.dropped -= len(pictures)
        return pictures


def _pyav() -> Any:
    try:
        import av
    except ImportError:
        raise MissingDecoderError(
            "H.264 and H.265 images need the Python package av: pip install av"
        ) from None
    return av
