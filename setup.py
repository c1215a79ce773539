"""Installs the package with pip and with colcon."""

import io
import os
import sys
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup

NAME = "stereo_motion"
MANIFEST = ElementTree.parse("package.xml").getroot()
NODES = [
    "stereo_motion",
    "feature",
    "motion",
    "map",
    "player",
    "vehicle_tracker",
    "give_way",
    "gazebo_autopilot",
]


def shared(*folders):
    """The files under these folders, as `data_files` for share/stereo_motion."""
    files = sorted(path for folder in folders for path in Path(folder).rglob("*.*"))
    return [(f"share/{NAME}/{p.parent}", [str(p)]) for p in files if p.suffix != ".pyc"]


@contextmanager
def without_lines(*texts):
    """Drop the lines of stderr that hold one of these texts."""
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            yield
    finally:
        lines = said.getvalue().splitlines(keepends=True)
        sys.stderr.writelines(line for line in lines if not any(text in line for text in texts))


def kernels():
    """The compiled inner loops. Without Cython or a compiler, their NumPy twins run instead."""
    try:
        from Cython.Build import cythonize
    except ImportError:
        return []
    checked = "STEREO_MOTION_CHECK_BOUNDS" in os.environ
    flags = ["-O0", "-g"] if checked else ["-O3", "-g0"]
    # Sums may be reordered, so that they can use vector instructions; NaN keeps its meaning.
    flags += ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
    flags += ["-fno-math-errno", "-fno-wrapv"]
    flags += ["-Wno-sign-compare"]  # in Cython 0.29 the length of an array is unsigned
    source = Extension(
        f"{NAME}.kernels.compiled", [f"{NAME}/kernels/compiled.pyx"], extra_compile_args=flags
    )
    # Cython 3 asks for the keyword `noexcept`, which Humble's 0.29.28 does not know.
    with without_lines("Implicit noexcept declaration", "Use boundscheck(False)"):
        modules = cythonize(
            [source], compiler_directives={"boundscheck": checked}, force=True, quiet=True
        )
    for module in modules:
        module.optional = True
    return modules


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=" ".join(MANIFEST.findtext("description").split()),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    ext_modules=kernels(),
    package_data={"": ["py.typed", "*.html", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml", "resource/path.dsv"]),
        *shared("launch", "config", "worlds"),
    ],
    python_requires=">=3.10",
    # For pip alone. Under colcon the dependencies come from package.xml, through rosdep.
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "opencv-python-headless>=4.5",
        "PyYAML>=5.4",
        "matplotlib>=3.5",
        "rosbags>=0.11",
        "lz4",
        'backports.zstd; python_version < "3.14"',
        "tqdm>=4.57",
    ],
    extras_require={"test": ["pytest"], "video": ["av>=12"], "cluster": ["distributed"]},
    entry_points={
        "console_scripts": [
            f"stereo-motion = {NAME}.cli.main:main",
            *(f"{node}_node = {NAME}.ros.main:{node}_node" for node in NODES),
        ]
    },
)
