"""The one error that bad input raises, and the advice for a package that is missing."""


class InputError(ValueError):
    """Input that cannot be used. The message names the source, the cause and the remedy."""


def advice_for_bags(error: Exception) -> str:
    """What to do, if the error is that of a missing package that only bags need."""
    name = error.name if isinstance(error, ModuleNotFoundError) else None
    if (name or "").partition(".")[0] not in ("rosbags", "lz4", "backports"):
        return ""
    return (
        "bags need the Python package rosbags. In a ROS workspace: PIP_BREAK_SYSTEM_PACKAGES=1 "
        "rosdep install --from-paths src --ignore-src -y. Elsewhere: pip install rosbags"
    )
