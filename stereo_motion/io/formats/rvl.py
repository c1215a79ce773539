"""Wilson's RVL, the lossless depth codec that `compressedDepth` offers beside PNG.

The stream is numbers of variable length, three bits to a nibble, lowest first; the nibble's top bit
says that more follow. They give a run of zeros, a run of values, and then each value's difference
from the one before, with its sign in the lowest bit.
"""

import struct

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.io.formats.images import check_size

_DAMAGED = "the RVL depth image is damaged or cut off"
_LONGEST_NUMBER = 11  # nibbles: 32 bits


def decode_rvl(data: bytes) -> Array:
    """The uint16 image of a width, a height and a stream."""
    if len(data) < 12:
        raise InputError(_DAMAGED)
    width, height = struct.unpack_from("<II", data)
    check_size(width, height)
    numbers = _numbers(data[8:])
    runs, heads, at, left = [], [], 0, width * height
    while left > 0 and at + 2 <= len(numbers):
        zeros, values = numbers[at : at + 2].tolist()
        if not zeros + values:
            break
        runs += [zeros, values]
        heads += [at, at + 1]
        at, left = at + 2 + values, left - zeros - values
    if left or at > len(numbers) or not runs:
        raise InputError(_DAMAGED)
    folded = np.delete(numbers[:at], heads)
    image = np.zeros(width * height, np.uint16)
    image[np.repeat(np.arange(len(runs)) % 2 == 1, runs)] = np.cumsum((folded >> 1) ^ -(folded & 1))
    return image.reshape(height, width)


def _numbers(stream: bytes) -> Array:
    """The nibbles fill little-endian words from the top."""
    ordered = np.frombuffer(stream, "<u4", len(stream) // 4).astype(">u4").view(np.uint8)
    nibbles = np.column_stack([ordered >> 4, ordered & 15]).ravel()
    ends = np.flatnonzero(nibbles < 8)
    lengths = np.diff(ends, prepend=-1)
    if lengths.max(initial=0) > _LONGEST_NUMBER:
        raise InputError(_DAMAGED)
    numbers = nibbles[ends].astype(np.int64)
    for back in range(1, lengths.max(initial=0)):
        longer = np.flatnonzero(lengths > back)
        numbers[longer] = numbers[longer] << 3 | nibbles[ends[longer] - back] & 7
    return numbers
