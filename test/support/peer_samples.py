"""The distorted, turned rig of `calibration_samples`, as other programs and cameras keep it."""

import io
import json
import tarfile

import cv2
import numpy as np
import yaml
from scipy.spatial.transform import Rotation

from support.calibration_samples import (
    BODY_FROM,
    RIGHT_FROM_LEFT,
    SIDES,
    SIZE,
    TURNS,
    D,
    K,
    P,
    R,
    T,
    ost,
    ros,
)

BASELINE = float(np.linalg.norm(T))
FOCALS = ("fx", "fy", "cx", "cy")
RADTAN = ("k1", "k2", "p1", "p2")
FISHEYE = ("k1", "k2", "k3", "k4")


def by_name(names, values):
    return dict(zip(names, np.ravel(values).tolist(), strict=False))


def focals(matrix, names=FOCALS):
    return by_name(names, matrix[(0, 1, 0, 1), (0, 1, 2, 2)])


def storage(values):
    """OpenCV's YAML as people type it: some colons have no blank after them."""
    lines = ["%YAML:1.0", "Viewer.PointSize:2"]
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            rows, columns = np.atleast_2d(value).shape
            data = f"dt: d\n  data:{value.ravel().tolist()}"
            value = f"!!opencv-matrix\n  rows: {rows}\n  cols: {columns}\n  {data}"
        lines.append(f"{name}: {value}")
    return "\n".join(lines) + "\n"


def dotted(prefix, values):
    return {f"{prefix}.{name}": value for name, value in values.items()}


def orb_slam2(raw=True):
    camera = focals(P[0]) | by_name(RADTAN, [0.0] * 4) | by_name(("width", "height"), SIZE)
    values = dotted("Camera", camera | {"bf": -P[1][0, 3]})
    for side, name in SIDES if raw else ():
        own = {"K": K[side], "D": D[side], "R": TURNS[side], "P": P[side]}
        values |= dotted(name.upper(), own | by_name(("width", "height"), SIZE))
    return {"orb.yaml": storage(values | {"Tbc": BODY_FROM[0]})}


def orb_slam3(model="PinHole", first="Camera1", joint="Stereo.T_c1_c2"):
    values = dotted("Camera", {"type": f'"{model}"'} | by_name(("width", "height"), SIZE))
    for side, name in enumerate((first, "Camera2")):
        coefficients = by_name(RADTAN if model == "PinHole" else FISHEYE, D[side])
        values |= dotted(name, focals(K[side]) | coefficients)
    values |= {joint: np.linalg.inv(RIGHT_FROM_LEFT)[: 3 if joint == "Tlr" else 4]}
    return {"orb.yaml": storage(values | {"IMU.T_b_c1": BODY_FROM[0]})}


def orb_slam3_rectified():
    values = dotted("Camera", {"type": '"Rectified"'} | by_name(("width", "height"), SIZE))
    return {"orb.yaml": storage(values | dotted("Camera1", focals(P[0])) | {"Stereo.b": BASELINE})}


def stella(model="perspective", flat=False):
    camera = {"setup": "stereo", "model": "perspective", "focal_x_baseline": float(-P[1][0, 3])}
    camera |= focals(P[0]) | by_name(RADTAN, [0.0] * 4) | by_name(("cols", "rows"), SIZE)
    rectifier = {"model": model}
    for side, name in SIDES:
        for letter, values in {"K": K[side], "D": D[side][:4], "R": TURNS[side]}.items():
            rectifier[f"{letter}_{name}"] = values.ravel().tolist()
    tree = {"Camera": camera, "StereoRectifier": rectifier}
    if flat:
        tree = dotted("Camera", camera) | dotted("StereoRectifier", rectifier)
    return {"stella.yaml": yaml.safe_dump(tree, default_flow_style=None if not flat else False)}


def openvslam():
    return stella(flat=True)


def vins(model="PINHOLE", **settings):
    files = {}
    for side in (0, 1):
        lens = {"model_type": model} | by_name(("image_width", "image_height"), SIZE)
        if model == "KANNALA_BRANDT":
            projection = focals(K[side], ("mu", "mv", "u0", "v0"))
            projection |= by_name(("k2", "k3", "k4", "k5"), D[side])
        else:
            lens["distortion_parameters"] = by_name(RADTAN, D[side])
            projection = focals(
                K[side], ("gamma1", "gamma2", "u0", "v0") if model == "MEI" else FOCALS
            )
        if model == "MEI":
            lens["mirror_parameters"] = {"xi": 1.25}
        lens["projection_parameters"] = projection
        files[f"cam{side}.yaml"] = "%YAML:1.0\n---\n" + yaml.safe_dump(lens)
    values = {"imu": 1, "num_of_cam": 2, "estimate_extrinsic": 0} | settings
    for side in (0, 1):
        values |= {f"cam{side}_calib": f'"cam{side}.yaml"', f"body_T_cam{side}": BODY_FROM[side]}
    return files | {"config.yaml": storage(values)}


def basalt(model="pinhole-radtan8", poses=BODY_FROM, **coefficients):
    def lens(side):
        usual = by_name((*RADTAN, "k3", "k4", "k5", "k6"), [*D[side], 0, 0, 0])
        own = by_name(FISHEYE, D[side]) if model == "kb4" else coefficients or usual
        return {"camera_type": model, "intrinsics": focals(K[side]) | own}

    def pose(motion):
        values = [*motion[:3, 3], *Rotation.from_matrix(motion[:3, :3]).as_quat()]
        return by_name(("px", "py", "pz", "qx", "qy", "qz", "qw"), values)

    tree = {"T_imu_cam": [*map(pose, poses)], "intrinsics": [lens(0), lens(1)]}
    return {"basalt.json": json.dumps({"value0": tree | {"resolution": [SIZE] * 2}}, indent=4)}


def zed(modes=None, shared=None, own=None):
    """`modes` gives each section's scale. T is written as Stereolabs' calibrator writes it.

    `shared` and `own` are both lenses' terms for [LEFT_DISTO] and for each resolution's section.
    """
    sections = {"STEREO": {"Baseline": -1000 * T[0], "TY": 1000 * T[1], "TZ": 1000 * T[2]}}
    for mode, scale in (modes or {"VGA": 1}).items():
        turn = cv2.Rodrigues(R)[0] / scale
        sections["STEREO"] |= by_name((f"RX_{mode}", f"CV_{mode}", f"RZ_{mode}"), turn)
        for side, name in SIDES:
            terms = by_name((*RADTAN, "k3"), D[side]) if own is None else own
            sections[f"{name.upper()}_CAM_{mode}"] = focals(scale * K[side]) | terms
    sections |= {"LEFT_DISTO": shared, "RIGHT_DISTO": shared} if shared else {}
    lines = (
        line
        for title, values in sections.items()
        for line in (f"[{title}]", *(f"{name}={value}" for name, value in values.items()), "")
    )
    return {"SN1234.conf": "\n".join(lines)}


def zed_yaml(suffix=""):
    """The calibrator's other file: R is a vector, T is in millimetres, and _FE marks a fisheye."""
    values = {"Size": list(SIZE), "R": cv2.Rodrigues(R)[0], "T": 1000 * T}
    for side, name in SIDES:
        terms = D[side][:4] if suffix else np.r_[D[side], 0, 0, 0]
        values |= {f"K_{name.upper()}": K[side], f"D_{name.upper()}{suffix}": terms}
    return {"zed_calibration_1234.yml": storage(values).replace("Viewer.PointSize:2", "---")}


def oak(model=0):
    """The links lead from the left camera through the colour one to the right."""

    def link(motion, socket):
        shift = by_name("xyz", 100 * motion[:3, 3])
        drawn = {"x": -7.5, "y": 0, "z": 0}
        turn = motion[:3, :3].tolist()
        return {
            "rotationMatrix": turn,
            "translation": shift,
            "specTranslation": drawn,
            "toCameraSocket": socket,
        }

    def camera(side, extrinsics):
        lens = {"intrinsicMatrix": K[side].tolist(), "distortionCoeff": [*D[side], *[0.0] * 9]}
        return (
            lens
            | by_name(("width", "height"), SIZE)
            | {"cameraType": model, "extrinsics": extrinsics}
        )

    colour_from_left = np.eye(4)
    colour_from_left[:3] = np.c_[cv2.Rodrigues(np.array([0.1, 0.2, -0.1]))[0], [-0.04, 0.01, 0]]
    right_from_colour = RIGHT_FROM_LEFT @ np.linalg.inv(colour_from_left)
    end = link(np.zeros((4, 4)), -1) | {"rotationMatrix": []}
    cameras = [
        [2, camera(1, end)],
        [0, camera(1, link(right_from_colour, 2))],
        [1, camera(0, link(colour_from_left, 0))],
    ]
    tree = {"cameraData": cameras, "imuExtrinsics": link(np.linalg.inv(BODY_FROM[1]), 2)}
    tree["stereoRectificationData"] = {"leftCameraSocket": 1, "rightCameraSocket": 2}
    return {"oak.json": json.dumps(tree)}


def middlebury(offset=0.0):
    (fx, _, cx, _), (_, fy, cy, _) = P[0][:2]
    cameras = "".join(f"cam{s}=[{fx} 0 {cx + s * offset}; 0 {fy} {cy}; 0 0 1]\n" for s in (0, 1))
    rest = f"doffs={offset}\nbaseline={1000 * BASELINE}\nwidth=640\nheight=480\nndisp=90\n"
    return {"calib.txt": cameras + rest}


def opencv_in_millimetres():
    lenses = {"K_left": K[0], "D_left": D[0], "K_right": K[1], "D_right": D[1]}
    rest = {"R": R, "T": 1000 * T, "P1": P[0], "P2": P[1] * (1, 1, 1, 1000)}
    return {"stereo.yml": storage({"model": "rational", "units": "mm"} | lenses | rest)}


def npz(save=np.savez, **more):
    file, arrays = io.BytesIO(), {"K1": K[0], "D1": D[0], "K2": K[1], "D2": D[1]}
    arrays |= {"R": np.asfortranarray(R), "T": 100 * T, "unit": "cm", "P1": P[0]}
    save(file, **arrays | {"P2": P[1] * (1, 1, 1, 100)} | more)
    return {"stereo.npz": file.getvalue()}


def archive(members=None, layout=tarfile.PAX_FORMAT):
    """The calibrator's, with a chessboard image that is over the limit of a calibration."""
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz", format=layout) as packed:
        for name, text in (members or {"left-0000.png": "x" * 300_000} | ros() | ost()).items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            packed.addfile(member, io.BytesIO(text.encode()))
    return {"calibrationdata.tar.gz": file.getvalue()}


WITH_MOUNT = [orb_slam2, orb_slam3, vins, basalt, oak]
TEXT_FORMATS = [*WITH_MOUNT, stella, openvslam, zed, zed_yaml, opencv_in_millimetres]
PACKED_FORMATS = [npz, archive]
