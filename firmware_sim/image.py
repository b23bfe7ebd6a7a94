"""Reading and writing device images."""

import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from firmware_sim import format as fmt
from firmware_sim.errors import DeviceError
from firmware_sim.validation import check_image

FILE_NAME = "model.bin"
LARGEST_IMAGE = 1 << 28
OK, WRONG_KIND, NEWER, DAMAGED, OTHER_MODEL = range(5)  # as in easr_status
_PREAMBLE = struct.Struct("<4sIII")
_PARAMETERS = np.dtype((np.record, [(p.name, "<i4") for p in fmt.PARAMETERS]), align=True)
_DIRECTORY = struct.Struct(f"<{2 * len(fmt.TABLES)}I")
HEADER_BYTES = _PREAMBLE.size + _PARAMETERS.itemsize + _DIRECTORY.size


def element_type(table: fmt.Table, wide: int) -> np.dtype:
    return np.dtype("<" + (("u4" if wide else "u2") if table.type == fmt.INDEX else table.type))


class Image:
    """All that a device knows: `bytes(image)` goes into its flash. A damaged or newer one is refused.

    Example:
        >>> image = Image.load("exported")
        >>> image.rate, image.grammars
        (16000, ['commands'])
    """

    def __init__(self, blob: bytes, name: str = "the image") -> None:
        self._blob = bytes(blob)
        try:
            self.parameters, self.tables = _unpack(self._blob)
            check_image(self.parameters, self.tables)
        except DeviceError as error:
            raise DeviceError(f"{name}: {error}") from None
        # The same parameters, in the form that kernels take.
        self.record = np.frombuffer(bytearray(self._blob[:HEADER_BYTES]), _PARAMETERS, 1, _PREAMBLE.size)[0]
        self._strings, t = self.tables.strings.tobytes(), self.tables
        self.bands = len(t.mel_edges) - 2
        self.channels = len(t.cosines_q15) // self.bands or self.bands
        outputs, taps, strides, dilations, groups, _, skips = t.layers.astype(np.int64).T
        inputs = np.array([self.channels, *outputs[:-1]])
        self.stride, self.dimension, self.kept_layers = (
            int(strides[0]),
            int(outputs[-1]),
            max(int(skips.max()), 1) + 1,
        )
        self.remembered_inputs = int((taps - 1) * dilations @ inputs)
        self.widest_layer, self.longest_row = (
            -(-int(outputs.max()) // 8) * 8,
            int((taps * inputs // groups).max()),
        )

    @classmethod
    def load(cls, path: str | Path) -> "Image":
        """Read an image file, or the one in an export folder."""
        path = Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)
        try:
            with path.open("rb") as file:
                return cls(file.read(min(path.stat().st_size, LARGEST_IMAGE)), str(path))
        except OSError as error:
            raise DeviceError(
                f"{path}: {error.strerror}. Give a folder that `edge-asr export` wrote."
            ) from error

    def __bytes__(self) -> bytes:
        return self._blob

    @property
    def rate(self) -> int:
        """The sample rate that the device must be fed at."""
        return self.parameters.rate

    @property
    def grammars(self) -> list[str]:
        return [self.string(name) for name, _ in self.tables.grammars]

    def string(self, offset: int) -> str:
        return self._strings[offset : self._strings.index(0, offset)].decode(errors="replace")


def pack(parameters: Mapping[str, int], tables: Mapping[str, np.ndarray]) -> Image:
    """The image of these values, with index tables as narrow as they can be."""
    indices = (tables[table.name] for table in fmt.TABLES if table.type == fmt.INDEX)
    wide = int(any(np.max(values, initial=0) > 0xFFFF for values in indices))
    body, directory = bytearray(), []
    for table in fmt.TABLES:
        values = np.asarray(tables[table.name]).reshape(-1, len(table.columns) or 1)
        stored = values.astype(element_type(table, wide))
        if not np.array_equal(stored, values):
            raise DeviceError(f"{table.name} does not fit a device image. Use a smaller model or grammar.")
        directory += [HEADER_BYTES + len(body), len(stored)]
        body += stored.tobytes() + bytes(-stored.nbytes % fmt.ALIGNMENT)
    values = np.array([{**parameters, "wide": wide}[name] for name, *_ in fmt.PARAMETERS], "<i4")
    return Image(seal(fmt.MAGIC, fmt.VERSION, values.tobytes() + _DIRECTORY.pack(*directory) + body))


def seal(magic: bytes, version: int, content: bytes) -> bytes:
    """`content` behind the preamble that an image and a profile both start with."""
    return _PREAMBLE.pack(magic, version, _PREAMBLE.size + len(content), zlib.crc32(content)) + content


def unseal(blob: bytes, magic: bytes, newest: int, least: int) -> tuple[int, int, int]:
    """A status as in C, and the version and size that the preamble gives. The size must be at least `least`."""
    if len(blob) < _PREAMBLE.size or blob[:4] != magic:
        return WRONG_KIND, 0, 0
    _, version, size, checksum = _PREAMBLE.unpack_from(blob)
    whole = version and least <= size <= len(blob) and zlib.crc32(blob[_PREAMBLE.size : size]) == checksum
    return NEWER if version > newest else OK if whole else DAMAGED, version, size


def _unpack(blob: bytes) -> tuple[SimpleNamespace, SimpleNamespace]:
    status, version, size = unseal(blob, fmt.MAGIC, fmt.VERSION, HEADER_BYTES)
    if status == WRONG_KIND:
        raise DeviceError("not a device image. Give the model.bin that `edge-asr export` wrote.")
    if status == NEWER:
        raise DeviceError(f"image format {version} is newer than this release reads. Upgrade edge-asr.")
    if len(blob) < size:
        raise DeviceError(f"cut short at {len(blob)} of {size} bytes. Copy or export it again.")
    if status == DAMAGED:
        raise DeviceError("damaged: its checksum is wrong. Copy or export it again.")
    values = np.frombuffer(blob, _PARAMETERS, 1, _PREAMBLE.size)[0].item()
    parameters = SimpleNamespace(**{p.name: value for p, value in zip(fmt.PARAMETERS, values, strict=True)})
    directory = _DIRECTORY.unpack_from(blob, _PREAMBLE.size + _PARAMETERS.itemsize)
    tables = {}
    for table, offset, rows in zip(fmt.TABLES, directory[::2], directory[1::2], strict=True):
        element, count = element_type(table, parameters.wide), rows * (len(table.columns) or 1)
        if offset % fmt.ALIGNMENT or not HEADER_BYTES <= offset <= size - count * element.itemsize:
            raise DeviceError(f"damaged: {table.name} lies outside it. Export it again.")
        stored = np.frombuffer(blob, element, count, offset)
        tables[table.name] = stored.reshape(rows, len(table.columns)) if table.columns else stored
    return parameters, SimpleNamespace(**tables)
