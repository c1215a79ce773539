"""What a command's errors mean to its user."""

import os

from stereo_motion.errors import InputError, advice_for_bags

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def quieten_opencv() -> None:
    """Our own message names a file that OpenCV cannot read. Call this before it is imported."""
    os.environ.setdefault("OPENCV_LOG_LEVEL", "ERROR")
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")


def explained(error: Exception) -> tuple[int, str] | None:
    """The exit status and the message for an error; None if it is a fault of ours."""
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, OSError):
        return FAILED, f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}"
    if advice := advice_for_bags(error):
        return FAILED, advice
    return None
