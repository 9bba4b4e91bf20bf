"""A receiver of format version 2, which follows docs/formats.md and shares no code with ours.

It is slow, and knows nothing of timing. AES comes from the `openssl` command.
"""

import functools
import hashlib
import hmac
import ipaddress
import re
import socket
import struct
import subprocess

TIMEOUT_S = 20
MOST_PACKETS = 100_000


def require(condition, fault):
    if not condition:
        raise ValueError(fault)


def divide_up(dividend, divisor):
    return -(-dividend // divisor)


def unpack(data, at=0):
    """One MessagePack value, and the offset after it."""
    first, at = data[at], at + 1
    if first < 0x80:
        return first, at
    if first == 0xCB:
        return struct.unpack_from(">d", data, at)[0], at + 8
    if first < 0xC0:
        kind = "map" if first < 0x90 else "array" if first < 0xA0 else "text"
        length = first & (0x1F if kind == "text" else 0x0F)
    else:
        kind, width = {0xC4: ("bytes", 1), 0xC5: ("bytes", 2), 0xC6: ("bytes", 4),
                       0xCC: ("number", 1), 0xCD: ("number", 2), 0xCE: ("number", 4),
                       0xCF: ("number", 8), 0xD9: ("text", 1), 0xDA: ("text", 2),
                       0xDC: ("array", 2), 0xDD: ("array", 4), 0xDE: ("map", 2)}[first]
        length, at = int.from_bytes(data[at:at + width], "big"), at + width
    if kind == "number":
        return length, at
    if kind in ("bytes", "text"):
        value = data[at:at + length]
        return value.decode() if kind == "text" else value, at + length
    items = []
    for _ in range(length * (2 if kind == "map" else 1)):
        item, at = unpack(data, at)
        items.append(item)
    return dict(zip(items[::2], items[1::2])) if kind == "map" else items, at


def mix(seed, i):
    mask = 2**64 - 1
    z = seed + (i + 1) * 0x9E3779B97F4A7C15 & mask
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & mask
    z = (z ^ z >> 27) * 0x94D049BB133111EB & mask
    return z ^ z >> 31


CRC_TABLE = [functools.reduce(lambda crc, _: crc >> 1 ^ 0x82F63B78 * (crc & 1), range(8), byte)
             for byte in range(256)]


def crc32c(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc = CRC_TABLE[(crc ^ byte) & 0xFF] ^ crc >> 8
    return crc ^ 0xFFFFFFFF


class Field:
    """GF(2^bits), and rows of its elements."""

    def __init__(self, bits, modulus):
        self.order, self.element = 2**bits - 1, "B" if bits == 8 else "H"
        self.powers = [1]
        for _ in range(self.order - 1):
            doubled = self.powers[-1] << 1
            self.powers.append(doubled ^ modulus if doubled >> bits else doubled)
        self.logs = {value: log for log, value in enumerate(self.powers)}

    def row(self, symbol):
        return [value for value, in struct.iter_unpack(f"<{self.element}", symbol)]

    def symbol(self, row):
        return struct.pack(f"<{len(row)}{self.element}", *row)

    def inverse(self, value):
        return self.powers[-self.logs[value]]

    def scaled(self, row, factor):
        shift = self.logs.get(factor)
        return [value and factor and self.powers[(self.logs[value] + shift) % self.order]
                for value in row]


@functools.cache
def field_of(scheme):
    return Field(8, 0x11D) if scheme == 1 else Field(16, 0x1100B)


def added(first, second):
    return [a ^ b for a, b in zip(first, second)]


class Segment:
    def __init__(self, number, fields, symbol_size):
        self.number, self.symbol_size = number, symbol_size
        _, self.size, self.roots, _, self.scheme, self.blocks, self.k, self.n = fields[:8]
        levels = (divide_up(self.size, 65536) - 1).bit_length()
        self.height = max(min(levels, 6), levels - 6)
        self.piece_size = 65536 // symbol_size * symbol_size
        self.block_pieces = divide_up(self.k * symbol_size, self.piece_size)

    def decode(self, symbols):
        """A block, from a dictionary of k of its symbols, by Gaussian elimination."""
        field = field_of(self.scheme)
        missing = [j for j in range(self.k) if j not in symbols]
        equations = []
        for i in (i for i in symbols if i >= self.k):
            x = i if self.scheme == 1 else 32768 + i - self.k
            total = field.row(symbols[i])
            for j in (j for j in symbols if j < self.k):
                total = added(total, field.scaled(field.row(symbols[j]), field.inverse(x ^ j)))
            equations.append([field.inverse(x ^ j) for j in missing] + total)
        for column in range(len(missing)):
            pivot = field.scaled(equations[column], field.inverse(equations[column][column]))
            equations = [pivot if place == column else added(row, field.scaled(pivot, row[column]))
                         for place, row in enumerate(equations)]
        restored = {j: field.symbol(row[len(missing):]) for j, row in zip(missing, equations)}
        return b"".join(symbols.get(j) or restored[j] for j in range(self.k))

    def hash(self, level, index, contents):
        position = struct.pack(">III", self.number, level, index)
        return hashlib.sha256(position + contents).digest()[:16]

    def verify(self, index, piece):
        """The piece without its proof."""
        split = len(piece) - 16 * self.height
        node = self.hash(0, index, piece[:split])
        for level in range(self.height):
            sibling = piece[split + 16 * level:][:16]
            pair = sibling + node if index & 1 else node + sibling
            index >>= 1
            node = self.hash(level + 1, index, pair)
        require(node == self.roots[16 * index:][:16], "a piece has a wrong hash")
        return piece[:split]

    def media(self, blocks):
        pieces = [block[start:start + self.piece_size] for block in blocks
                  for start in range(0, len(block), self.piece_size)]
        require(len(pieces) == self.blocks * self.block_pieces, "pieces are missing")
        return b"".join(self.verify(*numbered) for numbered in enumerate(pieces))[:self.size]


class Plan:
    def __init__(self, file):
        envelope = unpack(file)[0]
        require((envelope["format"], envelope["version"]) == ("branchcast-plan", 2), "not a plan")
        require(hashlib.sha256(envelope["body"]).digest() == envelope["sha256"], "it is altered")
        self.digest, self.fields = hashlib.sha256(file).digest(), unpack(envelope["body"])[0]
        self.segments, self.segments_of = [], []
        for portion in self.fields["portions"]:
            own = [Segment(len(self.segments) + i, fields, self.fields["symbol_size"])
                   for i, fields in enumerate(portion["segments"])]
            self.segments += own
            self.segments_of.append(own)

    def portion(self, name, read_blocks, key=None):
        """A portion's media, given a function from a Segment to its blocks."""
        index = [portion["name"] for portion in self.fields["portions"]].index(name)
        media = b"".join(segment.media(read_blocks(segment)) for segment in self.segments_of[index])
        return self.decrypt(index, media, key) if "encryption" in self.fields else media

    def decrypt(self, index, media, key):
        encryption = self.fields["encryption"]
        extracted = hmac.digest(encryption["salt"], key, "sha256")

        def derive(info):
            return hmac.digest(extracted, info + b"\1", "sha256")

        require(derive(b"branchcast key check")[:16] == encryption["key_check"], "a wrong key")
        return subprocess.run(
            ["openssl", "enc", "-d", "-aes-256-ctr", "-K", derive(b"branchcast content key").hex(),
             "-iv", f"{index:016x}{0:016x}"],
            input=media, stdout=subprocess.PIPE, check=True, timeout=TIMEOUT_S).stdout


class Folder:
    """Reads a package by byte ranges, as from a web server."""

    def __init__(self, path):
        self.plan = Plan((path / "plan.bcp").read_bytes())
        self.file = (path / f"media-{self.plan.digest.hex()[:16]}.bcm").read_bytes()

    def symbol(self, segment, block, i):
        earlier = self.plan.segments[:segment.number]
        if i < segment.k:
            place = sum(s.blocks * s.k for s in earlier) + block * segment.k + i
        else:
            start = (mix(0, i) >> 32) * segment.blocks >> 32
            place = (sum(s.blocks * s.k for s in self.plan.segments)
                     + sum(s.blocks * (s.n - s.k) for s in earlier)
                     + (i - segment.k) * segment.blocks + (block - start) % segment.blocks)
        return self.file[place * segment.symbol_size:(place + 1) * segment.symbol_size]

    def blocks(self, segment, erased=2):
        """It leaves out the first source symbols, so as to use repair."""
        first = min(erased, segment.n - segment.k)
        return [segment.decode({i: self.symbol(segment, block, i)
                                for i in range(first, first + segment.k)})
                for block in range(segment.blocks)]


class Broadcast:
    """Listens to an IPv4 link on loopback."""

    def __init__(self, link):
        group, port, digest = re.match(r"branchcast://([\d.]+):(\d+)/(\w{64})", link).groups()
        self.group, self.port = ipaddress.ip_address(group), int(port)
        self.digest = bytes.fromhex(digest)
        pieces = {}
        for index, _, payload in self.packets(0):
            announced = unpack(payload)[0]
            pieces[index] = announced["data"]
            if len(pieces) == divide_up(announced["size"], announced["piece"]):
                break
        self.plan = Plan(b"".join(data for _, data in sorted(pieces.items())))
        require(self.plan.digest == self.digest, "the plan is not the link's")

    def packets(self, number):
        """The block, symbol and payload of each packet of an object."""
        group = self.group + number
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind((str(group), self.port))
            listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                                group.packed + socket.inet_aton("127.0.0.1"))
            listener.settimeout(TIMEOUT_S)
            for _ in range(MOST_PACKETS):
                packet = listener.recv(65536)
                session, its_number, crc = struct.unpack_from(">8x4sI4xI", packet)
                require((session, its_number) == (self.digest[:4], number), "a foreign packet")
                require(crc == crc32c(packet[:20] + packet[24:]), "a wrong CRC")
                block, _, symbol = struct.unpack_from(">IHH", packet, 4 * packet[2])
                yield block, symbol, packet[4 * packet[2] + 8:]

    def blocks(self, segment, erased=2):
        """It takes only the symbols that Folder.blocks() does, since decoding is slow."""
        first = min(erased, segment.n - segment.k)
        held = [{} for _ in range(segment.blocks)]
        for block, symbol, payload in self.packets(segment.number + 1):
            if first <= symbol < first + segment.k:
                held[block][symbol] = payload
            if all(len(symbols) == segment.k for symbols in held):
                break
        return [segment.decode(symbols) for symbols in held]
