"""Huffman compression of a sequence, all top bit first.

length(4 bytes)   tree   codes   padding to a whole byte
tree:             1 left right, or 0 and the 8 bits of a byte
"""

import heapq
from collections import Counter
from math import ceil

from smaf_formats.binary import limits
from smaf_formats.binary.cursor import Cursor
from smaf_formats.errors import MalformedError

_Tree = int | tuple["_Tree", "_Tree"]
_MAX_TREE_BYTES = 320
_BLOCK_BYTES = 4096


def compress(data: bytes) -> bytes:
    counts = Counter(data)
    while len(counts) < 2:  # No real file has a tree of one leaf, so none is written.
        counts[next(byte for byte in range(256) if byte not in counts)] = 0
    heap: list[tuple[int, int, _Tree]] = sorted((count, byte, byte) for byte, count in counts.items())
    while len(heap) > 1:
        first, second = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (first[0] + second[0], min(first[1], second[1]), (first[2], second[2])))
    codes: dict[int, str] = {}

    def describe(tree: _Tree, path: str) -> str:
        if isinstance(tree, int):
            codes[tree] = path
            return f"0{tree:08b}"
        return "1" + describe(tree[0], path + "0") + describe(tree[1], path + "1")

    bits = describe(heap[0][2], "") + "".join(map(codes.__getitem__, data))
    bits += "0" * (-len(bits) % 8)
    return len(data).to_bytes(4) + int(bits, 2).to_bytes(len(bits) // 8)


def decompress(cursor: Cursor) -> bytes:
    """Gives fewer bytes than the stated length if the codes run out; the sequence reader then reports the cut."""
    length = cursor.uint(4, "the compressed sequence")
    limits.check_size(length, "the sequence after decompression")
    offset, data = cursor.offset, cursor.rest()
    tree = _StoredTree(data, offset)
    if tree.root < 0:
        return bytes((~tree.root,)) * length
    whole_bytes = ceil(tree.position / 8)
    first, node = tree.walk(tree.root, tree.bits[tree.position : 8 * whole_bytes])
    output = bytearray(first)
    # A whole byte at a time, through a table that fills as needed: bit by bit is too slow for the size limit.
    table: list[tuple[bytes, int] | None] = [None] * (256 * len(tree.branches))
    for start in range(whole_bytes, len(data), _BLOCK_BYTES):
        for byte in data[start : start + _BLOCK_BYTES]:
            entry = table[256 * node + byte]
            if entry is None:
                entry = table[256 * node + byte] = tree.walk(node, f"{byte:08b}")
            found, node = entry
            output += found
        if len(output) >= length:
            break
    return bytes(output[:length])


class _StoredTree:
    """A node is the index of a branch, or for a leaf the complement of its byte."""

    def __init__(self, data: bytes, offset: int) -> None:
        self.bits = "".join(f"{byte:08b}" for byte in data[:_MAX_TREE_BYTES])
        self.position = 0
        self.branches: list[list[int]] = []
        self._offset = offset
        self.root = self._read_node()

    def _read_node(self) -> int:
        if len(self.branches) > 255 or self.position + 9 > len(self.bits):
            raise MalformedError("the Huffman tree is broken", self._offset + self.position // 8)
        self.position += 1
        if self.bits[self.position - 1] == "0":
            self.position += 8
            return ~int(self.bits[self.position - 8 : self.position], 2)
        index = len(self.branches)
        self.branches.append([])
        self.branches[index] += self._read_node(), self._read_node()
        return index

    def walk(self, node: int, bits: str) -> tuple[bytes, int]:
        """The bytes that these bits complete, and the node at which they stop."""
        found = bytearray()
        for bit in bits:
            node = self.branches[node][int(bit)]
            if node < 0:
                found.append(~node)
                node = self.root
        return bytes(found), node
