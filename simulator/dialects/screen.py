"""Screenshots: a graticule with the trace on it, in the image formats that instruments send."""

import struct
import zlib

import numpy as np

from ...emc.trace import Array

_DIVISIONS = 10
_DB_PER_DIVISION = 10.0
_GRATICULE, _TRACE = (70, 70, 70), (255, 255, 0)


def draw(dbm: Array, reference_dbm: float, width: int, height: int) -> np.ndarray:
    """Rows of red, green and blue, with the reference level at the top."""
    image = np.zeros((height, width, 3), dtype=np.uint8)
    image[np.linspace(0, height - 1, _DIVISIONS + 1).astype(int), :] = _GRATICULE
    image[:, np.linspace(0, width - 1, _DIVISIONS + 1).astype(int)] = _GRATICULE
    columns = np.maximum.reduceat(dbm, np.arange(width) * len(dbm) // width)
    depth = np.clip((reference_dbm - columns) / (_DIVISIONS * _DB_PER_DIVISION), 0, 1)
    rows = np.round(depth * (height - 1))
    before, row = np.append(rows[0], rows[:-1]), np.arange(height)[:, None]
    image[(row >= np.minimum(rows, before)) & (row <= np.maximum(rows, before))] = _TRACE
    return image


def png(image: np.ndarray) -> bytes:
    def chunk(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    height, width, _ = image.shape
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    rows = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row.tobytes() for row in image)))
    return b"\x89PNG\r\n\x1a\n" + header + rows + chunk(b"IEND", b"")


def bmp(image: np.ndarray) -> bytes:
    """For a width that is a multiple of four, whose rows need no padding."""
    height, width, _ = image.shape
    pixels = image[::-1, :, ::-1].tobytes()
    file_header = struct.pack("<2sI4xI", b"BM", 54 + len(pixels), 54)
    return file_header + struct.pack("<IiiHH4xI16x", 40, width, height, 1, 24, len(pixels)) + pixels


def rgb565(image: np.ndarray) -> bytes:
    red, green, blue = np.moveaxis(image.astype(np.uint16), 2, 0)
    return (red >> 3 << 11 | green >> 2 << 5 | blue >> 3).astype(">u2").tobytes()
