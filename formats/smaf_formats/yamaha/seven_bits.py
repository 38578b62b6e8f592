"""Eight-bit data inside an exclusive message (SMAF/MA-3 guideline 2.1.6.1).

0abcdefg  0AAAAAAA  0BBBBBBB  ...  0GGGGGGG
top bits  the low bits of up to seven bytes, A to G
"""

_GROUP = 7
_FIRST_TOP_BIT = 0x40


def pack(data: bytes) -> bytes:
    packed = bytearray()
    for start in range(0, len(data), _GROUP):
        group = data[start : start + _GROUP]
        packed.append(sum(_FIRST_TOP_BIT >> index for index, byte in enumerate(group) if byte & 0x80))
        packed.extend(byte & 0x7F for byte in group)
    return bytes(packed)


def unpack(packed: bytes) -> bytes:
    data = bytearray()
    for start in range(0, len(packed), _GROUP + 1):
        top_bits, *group = packed[start : start + _GROUP + 1]
        for index, byte in enumerate(group):
            data.append(byte & 0x7F)
            if top_bits & (_FIRST_TOP_BIT >> index):
                data[-1] |= 0x80
    return bytes(data)
