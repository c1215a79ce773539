"""What a command shows: progress and notes on standard error, its outcome on standard output."""

import sys
from collections.abc import Iterable, Mapping
from typing import TypeVar

Item = TypeVar("Item")


def progress(
    items: Iterable[Item], total: int | None, label: str = "", unit: str = "frames"
) -> Iterable[Item]:
    """`items`, with a progress bar where standard error is a terminal."""
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, unit=f" {unit}", disable=None, leave=False)


def tell(message: str) -> None:
    """Print a note or an error, above any progress bar."""
    from tqdm import tqdm

    tqdm.write(f"stereo-motion: {message}", file=sys.stderr)


def show(facts: Mapping[str, str]) -> None:
    """Print a command's outcome, a label and a value to a line, on standard output."""
    width = max(map(len, facts))
    for label, value in facts.items():
        print(f"{label:<{width}}  {value}")
