"""The index of places."""

import numpy as np

from stereo_motion.mapping.places import PlaceIndex


def test_a_place_is_found_by_a_part_of_its_corners_with_a_tenth_of_their_bits_changed():
    rng, index = np.random.default_rng(0), PlaceIndex()
    places = rng.integers(0, 256, (150, 300, 32), dtype=np.uint8)
    places[:, 100:200] = places[0, 100:200]  # the floor's tiles, which are everywhere
    for descriptors in places:
        index.add(descriptors)
    index.add(places[0, :0])
    for number in (0, 77, 149):
        votes = index.votes(places[number, :200] ^ np.packbits(rng.random((200, 256)) < 0.1, 1))
        assert votes.argmax() == number and votes[number] > 10 * np.delete(votes, number).max()
    assert not index.votes(places[0, :0]).any() and not len(PlaceIndex().votes(places[0]))
