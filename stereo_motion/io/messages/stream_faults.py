"""The warnings about a stream of images, which a recording and a live topic share."""

_MANY_LOST, _FEWEST_LOST = 0.2, 5  # share of the frames, and images


def stamp_ahead(seconds: float) -> str:
    """The sentence of `bad_stamps` for one frame whose stamp is so far ahead of the next."""
    return (
        f"a frame was stamped {seconds:.3g} s ahead of the next one, and was skipped; check the "
        "driver's clock, and whether something steps the system's time"
    )


def images_lost(unpaired: int, pairs: int) -> dict[str, str]:
    """The warning by its code, if many images found no partner while others did."""
    if not pairs or unpaired < max(_FEWEST_LOST, _MANY_LOST * (unpaired + pairs)):
        return {}
    return {
        "images_lost": f"{unpaired} of {unpaired + pairs} frames came with one image only, most "
        "likely as DDS drops large messages; start the driver and whatever subscribes with "
        "the profile config/fastdds_large_images.xml (see docs/robot.md), or send smaller or "
        "compressed images"
    }
