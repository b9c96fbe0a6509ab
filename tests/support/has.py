"""E6 pages and HAS messages, written bit by bit as the interface document lays them out."""

import numpy as np

from onboard import GpsTime
from onboard.has import E6_PAGE
from onboard.raw_receiver import crc24q

NOW = GpsTime(2300, 7210.0)
OPERATIONAL = 1
MASK, ORBITS, CLOCKS, SOME_CLOCKS, CODE_BIASES = 32, 16, 8, 4, 2


def bits(*fields):
    """Pairs of a value and its width."""
    return "".join(format(value % (1 << width), f"0{width}b") for value, width in fields)


def to_bytes(text, size):
    return int(text.ljust(8 * size, "0"), 2).to_bytes(size, "big")


def page(body, size=1, page_id=1, message_id=0, status=OPERATIONAL, time=NOW):
    head = bits((-1, 14), (status, 2), (0, 2), (1, 2), (message_id, 5), (size - 1, 5), (page_id, 8))
    text = head + bits(*((byte, 8) for byte in body))
    text += bits((crc24q(int(text, 2).to_bytes(58, "big")), 24))
    content = np.frombuffer(to_bytes(text, 64), np.uint8)
    return np.array([((time.week, time.seconds), 1, content)], E6_PAGE)


def pages(flags, blocks, second=10, mask_id=0, set_id=0, **header):
    """The message's own pages, which the code sends as they are."""
    text = bits((second, 12), (flags, 6), (0, 4), (mask_id, 5), (set_id, 5)) + blocks
    size = -(-len(text) // 424)
    body = to_bytes((text + "01" * 212)[: 424 * size], 53 * size)
    parts = [page(body[53 * at :][:53], size, at + 1, **header) for at in range(size)]
    return np.concatenate(parts, dtype=E6_PAGE)


def mask(gnss_id=0, navigation=0):
    """Satellites 1, 2 and 3, with the first signal."""
    constellation = bits((gnss_id, 4), (7 << 37, 40), (1 << 15, 16), (0, 1), (navigation, 3))
    return bits((1, 4)) + constellation + bits((0, 6))


def orbits(*issues):
    return bits((10, 4)) + "".join(bits((one, 8), (40, 13), (1, 12), (-2, 12)) for one in issues)


def clocks(*steps):
    return bits((5, 4), (0, 2), *((one, 13) for one in steps))
