"""Paint the worlds' textures into this folder: ``python worlds/textures/paint.py``."""

from pathlib import Path

import cv2
import numpy as np

GROUND_METRES, ROAD_RADIUS, ROAD_WIDTH = 200, 42, 8  # as in aerial.sdf


def patchwork(rng, side, sizes, count, colours):
    """Overlapping rectangles, few large and many small, so there are corners at any distance."""
    image = np.empty((side, side, 3), np.uint8)
    image[:] = colours[0]
    smallest, largest = sizes
    lengths = np.sort(rng.uniform(largest**-1.5, smallest**-1.5, count)) ** (-1 / 1.5)
    for length in lengths:
        (x, y), (w, h) = rng.integers(-20, side, 2), (length * rng.uniform(0.6, 1.6, 2)).astype(int)
        image[max(y, 0) : max(y + h, 0), max(x, 0) : max(x + w, 0)] = rng.choice(colours)
    return image


def shades(tint, low, high):
    return np.outer(np.linspace(low, high, 8), tint).astype(np.uint8)


def ground(rng, side=2048):
    fields = np.r_[shades((0.45, 1, 0.7), 70, 150), shades((0.6, 0.9, 1), 110, 160)[::2]]
    image = patchwork(rng, side, (7, 250), 16000, fields)
    scale, centre = side / GROUND_METRES, (side // 2, side // 2)
    radius = round(ROAD_RADIUS * scale)
    cv2.circle(image, centre, radius, (92, 90, 90), round(ROAD_WIDTH * scale))
    for start in range(0, 360, 10):
        cv2.ellipse(image, centre, (radius, radius), 0, start, start + 4, (225, 225, 225), 2)
    return image


def tiles(rng, count=40, side=0.6, middle=(0, 6)):
    """The darker tiles of robot.sdf, as a mesh: a texture would double the time to render."""
    cells = np.argwhere(rng.random((count, count)) < 0.3) - count / 2
    corners = (cells[:, None] + [(0, 0), (1, 0), (1, 1), (0, 1)]).reshape(-1, 2) * side + middle
    lines = ["vn 0 0 1", *(f"v {x:.1f} {y:.1f} 0.002" for x, y in corners)]
    lines += [f"f {i}//1 {i + 1}//1 {i + 2}//1 {i + 3}//1" for i in range(1, len(corners), 4)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    images = {
        "wall": patchwork(rng, 1024, (6, 150), 9000, shades((0.85, 0.95, 1), 60, 245)),
        "floor": patchwork(rng, 1024, (4, 100), 14000, shades((1, 1, 0.95), 50, 200)),
        "crate": patchwork(rng, 256, (7, 60), 800, shades((0.35, 0.7, 1), 50, 255)),
        "ground": ground(rng),
    }
    for name, image in images.items():
        cv2.imwrite(
            str(Path(__file__).with_name(f"{name}.png")), image, [cv2.IMWRITE_PNG_COMPRESSION, 9]
        )
    Path(__file__).with_name("tiles.obj").write_text(tiles(rng))
