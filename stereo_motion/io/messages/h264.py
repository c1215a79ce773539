"""Lost packets of an H.264 stream. FFmpeg paints over them without a word, as it does not in H.265.

Each slice counts the reference pictures before it (ITU-T H.264, 7.3.2.1 and 7.3.3).
"""

import re
from contextlib import suppress

# A slice (1), that of a key frame (5), or the sequence's parameters (7), at any priority.
_UNIT = re.compile(b"\0\0\1([\x01\x21\x41\x61\x25\x45\x65\x27\x47\x67])(?=(.{1,24}))", re.S)
_KEY_SLICE, _PARAMETERS = 5, 7
_PLAIN_PROFILES = (66, 77, 88)  # the others state their chroma format


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._rest = "".join(f"{byte:08b}" for byte in data.replace(b"\0\0\3", b"\0\0"))

    def fixed(self, count: int) -> int:
        taken, self._rest = self._rest[:count], self._rest[count:]
        return int(taken, 2)

    def golomb(self) -> int:
        return self.fixed(2 * self._rest.index("1") + 1) - 1


class LossDetector:
    """Follows the count from packet to packet."""

    def __init__(self) -> None:
        self._width = 0  # of the count, in bits; 0 if it is not known
        self._count: int | None = None

    def follows_loss(self, packet: bytes) -> bool:
        """Whether a picture that this packet may refer to never came."""
        with suppress(ValueError):  # the decoder will say that it is damaged
            for unit in _UNIT.finditer(packet):
                priority, kind = divmod(unit[1][0], 32)
                if kind == _PARAMETERS:
                    self._width = _count_width(_Bits(unit[2]))
                elif self._width:
                    return self._leaps(_Bits(unit[2]), kind == _KEY_SLICE, priority > 0)
        return False

    def _leaps(self, bits: _Bits, key: bool, reference: bool) -> bool:
        for _ in range(3):  # first macroblock, type, parameter set
            bits.golomb()
        count, before = bits.fixed(self._width), self._count
        self._count = count if reference else count - 1
        return not key and before is not None and (count - before) % 2**self._width > 1


def _count_width(bits: _Bits) -> int:
    profile = bits.fixed(24) >> 16
    bits.golomb()
    if profile not in _PLAIN_PROFILES:
        separate_planes = bits.golomb() == 3 and bits.fixed(1)
        for _ in range(2):  # bit depths
            bits.golomb()
        if bits.fixed(2) & 1 or separate_planes:  # scaling lists; cameras use neither
            return 0
    return min(bits.golomb() + 4, 16)
