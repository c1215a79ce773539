"""The endings by which files are picked out of a folder."""

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".bmp", ".tif", ".tiff", ".webp")
CALIBRATION_SUFFIXES = (
    *(".yaml", ".yml", ".txt", ".ini", ".xml", ".json", ".conf"),
    *(".npz", ".tar.gz", ".tgz"),
)
