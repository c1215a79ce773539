"""One rig, written as each calibration tool writes it; and text as other programs save it."""

import re

import cv2
import numpy as np
import yaml

SIZE = (640, 480)
K = [
    np.array([[410.5, 0, 322.25], [0, 409.5, 236.5], [0, 0, 1]]),
    np.array([[412.5, 0, 317.75], [0, 411.25, 243.5], [0, 0, 1]]),
]
D = [np.array([-0.25, 0.07, 0.0002, -0.0001, 0]), np.array([-0.24, 0.06, -0.0003, 0.0002, 0])]
R = cv2.Rodrigues(np.array([0.01, -0.02, 0.005]))[0]
T = np.array([-0.12, 0.001, -0.002])
RIGHT_FROM_LEFT = np.block([[R, T[:, None]], [np.eye(4)[3]]])
BODY_FROM_LEFT = np.array([[0, 0, 1, 0.1], [-1, 0, 0, 0.2], [0, -1, 0, 0.3], [0, 0, 0, 1]])
BODY_FROM = [BODY_FROM_LEFT, BODY_FROM_LEFT @ np.linalg.inv(RIGHT_FROM_LEFT)]
_RECTIFIED = cv2.stereoRectify(K[0], D[0], K[1], D[1], SIZE, R, T[:, None], alpha=0)
TURNS, P = _RECTIFIED[:2], _RECTIFIED[2:4]
SIDES = list(enumerate(("left", "right")))


def _dump(tree):
    return yaml.safe_dump(tree, default_flow_style=None, sort_keys=False)


def _matrix(values):
    values = np.atleast_2d(values)
    return {"rows": len(values), "cols": values.shape[1], "data": values.ravel().tolist()}


def _row(values):
    return " ".join(f"{value:.12e}" for value in np.ravel(values))


def _lens(side, coefficients, model):
    return {
        "camera_model": "pinhole",
        "intrinsics": K[side].ravel()[[0, 4, 2, 5]].tolist(),
        "distortion_model": model,
        coefficients: D[side][:4].tolist(),
        "resolution": list(SIZE),
    }


def ros(model="plumb_bob", coefficients=5):
    def camera(side):
        return {
            "image_width": SIZE[0],
            "image_height": SIZE[1],
            "camera_matrix": _matrix(K[side]),
            "distortion_model": model,
            "distortion_coefficients": _matrix(D[side][:coefficients]),
            "rectification_matrix": _matrix(TURNS[side]),
            "projection_matrix": _matrix(P[side]),
        }

    return {f"{name}.yaml": _dump(camera(side)) for side, name in SIDES}


def ost(coefficients=5):
    text = ""
    for side, name in SIDES:
        text += "# oST version 5.0 parameters\n\n[image]\n\nwidth\n640\n\nheight\n480\n\n"
        text += f"[narrow_stereo/{name}]\n\n"
        titles = ("camera matrix", "distortion", "rectification", "projection")
        matrices = (K[side], [D[side][:coefficients]], TURNS[side], P[side])
        for title, rows in zip(titles, matrices, strict=True):
            text += "\n".join([title, *map(_row, rows), "\n"])
    return {"ost.txt": text}


def kalibr(model="radtan"):
    chain = {f"cam{side}": _lens(side, "distortion_coeffs", model) for side in (0, 1)}
    chain["cam1"]["T_cn_cnm1"] = RIGHT_FROM_LEFT.tolist()
    return {"camchain.yaml": _dump(chain)}


def kalibr_through_imu():
    chain = {
        f"cam{side}": _lens(side, "distortion_coeffs", "radtan")
        | {"T_cam_imu": np.linalg.inv(BODY_FROM[side]).tolist()}
        for side in (0, 1)
    }
    return {"camchain.yaml": "%YAML:1.0\n" + _dump(chain)}


def euroc():
    return {
        f"{name}_sensor.yaml": _dump(
            {"T_BS": _matrix(BODY_FROM[side])}
            | _lens(side, "distortion_coefficients", "radial-tangential")
        )
        for side, name in SIDES
    }


def _storage(name, **matrices):
    storage = cv2.FileStorage(name, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    for key, matrix in matrices.items():
        storage.write(key, np.atleast_2d(matrix))
    return {name: storage.releaseAndGetString()}


def opencv(scale=1, coefficients=5):
    d1, d2 = (values[:coefficients] for values in D)
    intrinsics = _storage("intrinsics.yml", M1=K[0], D1=d1, M2=K[1], D2=d2)
    return intrinsics | _storage("extrinsics.yml", R=R, T=scale * T)


def opencv_xml(name="stereo.xml"):
    lenses = {"cameraMatrixL": K[0], "distL": D[0], "cameraMatrixR": K[1], "distR": D[1]}
    return _storage(name, **lenses, R=R, T=T)


def opencv_json():
    return opencv_xml("stereo.json")


def kitti_raw():
    lines = ["calib_time: 09-Jan-2012 13:57:47"]
    for side, (turn, shift) in enumerate([(np.eye(3), np.zeros(3)), (R, T)]):
        rows = {"S": SIZE, "K": K[side], "D": D[side], "R": turn, "T": shift}
        rows |= {"S_rect": (600, 400), "R_rect": TURNS[side], "P_rect": P[side]}
        lines += [f"{label}_0{side}: {_row(values)}" for label, values in rows.items()]
    return {"calib_cam_to_cam.txt": "\n".join(lines) + "\n"}


RIG_FORMATS = [
    ros,
    ost,
    kalibr,
    kalibr_through_imu,
    euroc,
    opencv,
    opencv_xml,
    opencv_json,
    kitti_raw,
]


def save(folder, files, encode=str.encode):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else encode(text))
    return [folder / name for name in files]


def _decimal_commas(text):
    text = re.sub(r"(?<=[\d.]),(?=\s)", ";", text)
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text).encode()


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16_no_mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "upper_case": lambda text: text.upper().encode(),
    "empty_rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "title": lambda text: ("Caméra du robot\n\n" + text).encode("cp1252"),
    "shift_jis": lambda text: ("# 較正値、初期\n" + text).encode("cp932"),
    "decimal_commas": _decimal_commas,
}


def assert_is_the_rig(rig):
    for lens, matrix, distortion in zip((rig.left, rig.right), K, D, strict=True):
        assert (lens.size, lens.model) == (SIZE, "pinhole")
        np.testing.assert_allclose(lens.matrix, matrix)
        np.testing.assert_allclose(lens.distortion[:4], distortion[:4])
    np.testing.assert_allclose(rig.right_from_left, RIGHT_FROM_LEFT, atol=1e-8)


def edited(files, old, new):
    assert any(old in text for text in files.values())
    return {name: text.replace(old, new) for name, text in files.items()}


def long_chain(rig=(3, 1)):
    """Four cameras, of which those at `rig` are ours, left and right."""
    ours = yaml.safe_load(kalibr()["camchain.yaml"])
    chain, before = {}, None
    for number in range(4):
        pose, camera = np.eye(4), dict(ours["cam0"], intrinsics=[300, 300, 320, 240])
        pose[:3] = np.c_[cv2.Rodrigues(np.array([0.1, 0.2 * number, 0]))[0], [number, 0, 0]]
        if number in rig:
            pose, camera = BODY_FROM[rig.index(number)], dict(ours[f"cam{rig.index(number)}"])
        if before is not None:
            camera["T_cn_cnm1"] = (np.linalg.inv(pose) @ before).tolist()
        chain[f"cam{number}"], before = camera | {"rostopic": f"/eye{number}/image_raw"}, pose
    return {"camchain.yaml": yaml.safe_dump(chain)}
