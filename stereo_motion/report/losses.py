"""The warning for a run, or a stretch of one, in which little was measured."""

MOSTLY_LOST = "mostly_lost"


def mostly_lost(lost: int, frames: int) -> dict[str, str]:
    """The warning by its code, if over half of the frames were lost."""
    if 2 * lost <= frames:
        return {}
    return {
        MOSTLY_LOST: f"{lost} of {frames} frames were lost, so the path is mostly a guess. Deal "
        "with any other warning first; then see whether the images are dark, blank or blurred, "
        "or too far apart in time, and whether the calibration is theirs"
    }
