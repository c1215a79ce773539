"""A mask: an image of the left camera as given, black where the pixels are to be ignored."""

from pathlib import Path

from stereo_motion.arrays import Array, eight_bit
from stereo_motion.errors import InputError
from stereo_motion.io.formats.images import image_size, read_image

_BLACK = 0.1  # of the brightest value: JPEG and soft brushes leave no exact 0


def read_mask(path: Path, size: tuple[int, int]) -> Array:
    """True for the pixels to use, in images of this size."""
    image = eight_bit(read_image(path))
    if image_size(image) != size:
        raise InputError(
            "{}: the mask is {}x{} but the left image is {}x{}; ".format(
                path, *image_size(image), *size
            )
            + "draw it on an image as the camera gives it"
        )
    if not image.any():
        raise InputError(
            f"{path}: the mask is all black, which hides everything; paint white what to use"
        )
    return image > _BLACK * image.max()
