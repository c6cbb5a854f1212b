"""MATLAB's binary files of level 5, which `save -v6` and `save -v7` write.

scipy.io.loadmat is not used: a damaged file can crash the interpreter in it, and it sets no limit on size.
A file is a header and a run of elements. Each has a type, a length and a body, which may hold elements.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._core.arrays import Array
from ..._core.errors import InputError, brief
from ..._core.text import MAX_FILE_BYTES, read_bytes

_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _CHAR, _NUMERIC, _OBJECT = 2, 4, range(6, 16), 17
_IS_COMPLEX = 0x800
_MOST_VARIABLES = 10_000
_MOST_NUMBERS = 20_000_000
_RESAVE = "In MATLAB or Octave, write it again with: save('case.mat', 'mpc', '-v7')"

Element = tuple[int, memoryview]


def read_variables(path: Path) -> dict[str, object]:
    """Matrices as arrays, text as str, and a top-level struct as a dict. Anything else is a list."""
    data = read_bytes(path)
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[124:128])
    if order is None:
        kind = (
            "a version 7.3 MAT-file" if data.startswith(b"MATLAB 7.3") else "not a MAT-file of version 5 to 7"
        )
        raise InputError(f"{path}: this is {kind}. {_RESAVE}")
    try:
        return _Reader(order).variables(memoryview(data)[128:])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, LookupError, StopIteration, struct.error, zlib.error):
        raise InputError(f"{path}: the file is damaged or cut short. {_RESAVE}") from None


class _Reader:
    def __init__(self, order: str) -> None:
        self.order = order
        self.bytes_left, self.numbers_left, self.variables_left = (
            MAX_FILE_BYTES,
            _MOST_NUMBERS,
            _MOST_VARIABLES,
        )

    def variables(self, data: memoryview) -> dict[str, object]:
        found = {}
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                kind, body = next(self._elements(self._inflate(body)))
            name, value = self._variable((kind, body), is_top=True)
            found[name] = value
        return found

    def _inflate(self, body: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        data = stream.decompress(body, self.bytes_left + 1)
        self.bytes_left -= len(data)
        if self.bytes_left < 0:
            raise InputError(f"unpacked, it is over the size limit of {MAX_FILE_BYTES // 2**20} MiB.")
        if not stream.eof:
            raise ValueError
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at < len(data):
            kind, length = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # a body of up to four bytes shares the tag's eight
                kind, length, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start, end = at + 8, at + 8 + length + (-length % 8 if kind != _COMPRESSED else 0)
            if start + length > min(end, len(data)):
                raise ValueError
            yield kind, data[start : start + length]
            at = end

    def _numbers(self, element: Element, types: dict[int, str] = _NUMBER_TYPES) -> Array:
        numbers = np.frombuffer(element[1], self.order + types[element[0]])
        self.numbers_left -= len(numbers)
        if self.numbers_left < 0:
            raise InputError(f"it is over the size limit of {_MOST_NUMBERS:,} numbers.")
        return numbers

    def _integers(self, element: Element) -> list[int]:
        return self._numbers(element, {5: "i4", 6: "u4"})[:32].tolist()

    def _variable(self, element: Element, is_top: bool) -> tuple[str, object]:
        self.variables_left -= 1
        if self.variables_left < 0:
            raise InputError(f"it is over the size limit of {_MOST_VARIABLES:,} variables and fields.")
        if element[0] != _MATRIX:
            raise ValueError
        if not element[1]:
            return "", []
        parts = self._elements(element[1])
        flags = self._integers(next(parts))[0]
        kind = flags & 0xFF
        shape = [1] if kind == _OBJECT else self._integers(next(parts))
        name = bytes(next(parts)[1][:64]).decode("ascii", "replace")
        if min(shape) < 0:
            raise ValueError
        if 0 in shape:
            return name, []
        if kind in _NUMERIC:
            values = self._numbers(next(parts)).reshape(shape, order="F")
            is_complex = flags & _IS_COMPLEX and self._numbers(next(parts)).any()
            with np.errstate(invalid="ignore"):
                return name, ["complex numbers"] if is_complex else values.astype(np.float64)
        if kind == _CHAR:
            return name, "".join(
                map(chr, self._numbers(next(parts), _TEXT_TYPES | {2: "u1", 4: "u2"})[:64] % 128)
            )
        if kind == _STRUCT and is_top and math.prod(shape) == 1:
            return name, self._fields(parts)
        return name, ["a cell array, a sparse matrix, a struct or an object"]

    def _fields(self, parts: Iterator[Element]) -> dict[str, object]:
        width, names = self._integers(next(parts))[0], bytes(next(parts)[1])
        return {
            names[at : at + width].split(b"\0")[0].decode("ascii", "replace"): self._variable(
                next(parts), False
            )[1]
            for at in range(0, len(names), width)
        }


def case_fields(variables: dict[str, object], path: Path) -> dict[str, object]:
    """The one struct that is a case, or else the variables themselves, as PYPOWER saves them."""
    structs = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(structs) + ("bus" in variables) > 1:
        raise InputError(
            f"{path}: it holds several cases, among them {brief(list(structs))}. Save one alone."
        )
    if not structs and "bus" not in variables:
        raise InputError(f"{path}: it holds no MATPOWER case, only {brief(list(variables))}. {_RESAVE}")
    return next(iter(structs.values()), variables)
