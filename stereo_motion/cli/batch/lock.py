"""Keep two processes out of one folder."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from stereo_motion.errors import InputError


@contextmanager
def locked(folder: Path, wait: bool) -> Iterator[None]:
    """Hold the folder, where the system can lock one. The lock ends with its process."""
    with ExitStack() as stack:
        try:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise InputError(f"{folder}: another batch is at work there; wait for it") from None
        except (ImportError, OSError):
            pass
        yield
