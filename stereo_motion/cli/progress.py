"""What a command shows while it works. It goes to standard error, which results never use."""

import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def progress(items: Iterable[Item], total: int | None, label: str = "") -> Iterable[Item]:
    """`items`, with a progress bar where standard error is a terminal."""
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, unit=" frames", disable=None, leave=False)


def tell(message: str) -> None:
    """Print a note or an error."""
    print(f"stereo-motion: {message}", file=sys.stderr)
