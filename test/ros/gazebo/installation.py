"""Where Gazebo is, and the environment that keeps it on loopback."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parents[3]


@cache
def environment():
    """For Gazebo's own programs: those of the conda environment GAZEBO, or else of the PATH."""
    # ros_gz_sim's launch file finds the package's models by this export.
    models = ElementTree.parse(ROOT / "package.xml").find("export/gazebo_ros")
    path = models.get("gazebo_model_path").replace("${prefix}", str(ROOT))
    variables = os.environ | {"GZ_SIM_RESOURCE_PATH": path}
    if prefix := variables.get("GAZEBO"):
        prefix = Path(prefix).resolve()
        # What activating it would set, without putting its Python before the nodes'.
        variables |= {
            "CONDA_PREFIX": str(prefix),
            "PATH": f"{prefix}/bin{os.pathsep}{variables['PATH']}",
            "CMAKE_PREFIX_PATH": str(prefix),
            "OGRE2_RESOURCE_PATH": f"{prefix}/lib/OGRE-Next",
            # Its own software renderer, so that the machine needs no graphics library.
            "__EGL_VENDOR_LIBRARY_DIRS": f"{prefix}/share/glvnd/egl_vendor.d",
            "MESA_SHADER_CACHE_DIR": f"{prefix}/var/cache",  # two Mesas cannot share one
        }
        variables.pop("LD_LIBRARY_PATH", None)  # the ROS wheels' copies of common libraries
    if not shutil.which("gz", path=variables["PATH"]):
        raise RuntimeError("Gazebo's `gz` is not on the PATH; run `make test-gazebo`")
    return variables


def on_loopback(partition):
    """The same, for programs that hear only each other."""
    return environment() | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition}


@cache
def relay():
    """The path of the program in relay/, built for this Gazebo."""
    gazebo = Path(shutil.which("gz", path=environment()["PATH"]))
    build = ROOT / "build/gazebo" / "_".join(gazebo.parts[1:-1])
    cmake = shutil.which("cmake") or Path(sys.executable).with_name("cmake")
    steps = [["-S", Path(__file__).with_name("relay"), "-B", build], ["--build", build]]
    for arguments in steps[(build / "relay").exists() :]:
        done = subprocess.run(
            [cmake, *arguments], env=environment(), capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{done.stdout}{done.stderr}\nbuilding the relay failed")
    return build / "relay"
