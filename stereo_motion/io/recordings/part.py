"""A part of a recording, by time."""

from collections.abc import Iterator

from stereo_motion.errors import InputError
from stereo_motion.io.recordings.recording import Recording, Shot

_ROUNDING = 1e-4  # seconds


def narrow(recording: Recording, start: float, end: float) -> int:
    """Keep the frames from `start` until before `end`, in seconds from the first one.

    Returns the number of frames that come before them.
    """
    whole, origin, rate = recording.shots, recording.start - _ROUNDING, recording.rate
    before, latest = 0, 0.0

    def shots() -> Iterator[Shot | None]:
        nonlocal before, latest
        before, begun = 0, start <= 0
        for shot in whole():
            if shot and shot.stamp >= origin:  # an unreadable one has no stamp
                latest = shot.stamp - origin
                if latest >= end:
                    return
                begun |= latest >= start
            if begun:
                yield shot
            else:
                before += shot is not None

    recording.shots = shots
    if recording.length:
        recording.length = max(round(min(recording.length, end * rate) - start * rate), 1)
    try:
        recording.probe()
    except InputError:
        if latest < start:
            raise InputError(
                f"{recording.path}: ends after {latest:.1f} s, before --start {start:g}"
            ) from None
        raise
    return before
