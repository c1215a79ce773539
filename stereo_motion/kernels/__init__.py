"""The inner loops in Cython. Each stands in for a NumPy function, its twin, and holds no policy.

Where they were not built, or with STEREO_MOTION_KERNELS=0 in the environment, the twins run.
"""

import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
TWINS: dict[str, Callable[..., Any]] = {}


def _load() -> dict[str, Any]:
    if os.environ.get("STEREO_MOTION_KERNELS") == "0":
        return {}
    sources = Path(__file__).parent.glob("*.pyx")
    try:
        modules = [importlib.import_module(f"{__name__}.{source.stem}") for source in sources]
    except ImportError:
        return {}
    return {name: getattr(module, name) for module in modules for name in module.__all__}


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
