"""The inner loops in Cython. Each stands in for a NumPy function, its twin, and holds no policy.

Where they were not built, or with STEREO_MOTION_KERNELS=0 in the environment, the twins run.
"""

import importlib
import os
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
TWINS: dict[str, Callable[..., Any]] = {}


def _load() -> dict[str, Any]:
    if os.environ.get("STEREO_MOTION_KERNELS") == "0":
        return {}
    try:
        module = importlib.import_module(f"{__name__}.compiled")
    except ImportError:
        return {}
    return {name: each for name, each in vars(module).items() if callable(each) and name[0] != "_"}


KERNELS = _load()
WITHOUT_KERNELS = (
    "The compiled kernels are not in use, so each frame takes longer. "
    "Install a C compiler, Python's headers and Cython, and build the package again."
)


def twin_of(name: str) -> Callable[[Function], Function]:
    """Use the kernel of that name, if there is one, in place of the decorated function."""

    def choose(twin: Function) -> Function:
        TWINS[name] = twin
        return KERNELS.get(name, twin)

    return choose
