"""Huffman compression of a sequence: its length, the tree in pre-order, then the codes, all top bit first."""

import heapq
from collections import Counter

from smaf_formats import limits
from smaf_formats.cursor import Cursor
from smaf_formats.errors import MalformedError

_Tree = int | tuple["_Tree", "_Tree"]
_MAX_TREE_BYTES = 320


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
    offset = cursor.offset
    length = cursor.uint(4, "the compressed sequence")
    limits.check_size(length, "the sequence after decompression")
    data = cursor.rest()
    bits = "".join(f"{byte:08b}" for byte in data[:_MAX_TREE_BYTES])
    branches: list[list[int]] = []
    position = 0

    def read_tree() -> int:
        """A branch as its index, or a leaf as the complement of its byte."""
        nonlocal position
        if len(branches) > 255 or position + 9 > len(bits):
            raise MalformedError("the Huffman tree is broken", offset + 4 + position // 8)
        position += 1
        if bits[position - 1] == "0":
            position += 8
            return ~int(bits[position - 8 : position], 2)
        index = len(branches)
        branches.append([])
        branches[index] += read_tree(), read_tree()
        return index

    root = read_tree()
    if root < 0:
        return bytes((~root,)) * length

    def walk(node: int, steps: str) -> tuple[bytes, int]:
        found = bytearray()
        for bit in steps:
            node = branches[node][bit == "1"]
            if node < 0:
                found.append(~node)
                node = root
        return bytes(found), node

    whole = -(-position // 8)
    first, node = walk(root, bits[position : 8 * whole])
    output = bytearray(first)
    # A whole byte at a time, through a table that fills as needed: bit by bit is too slow for the size limit.
    table: list[tuple[bytes, int] | None] = [None] * (256 * len(branches))
    for start in range(whole, len(data), 4096):
        for byte in data[start : start + 4096]:
            entry = table[node << 8 | byte]
            if entry is None:
                entry = table[node << 8 | byte] = walk(node, f"{byte:08b}")
            output += entry[0]
            node = entry[1]
        if len(output) >= length:
            break
    return bytes(output[:length])
