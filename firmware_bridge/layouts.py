"""numpy views of the core's structs, so that arrays cross into C without a copy."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge._core import ffi


@cache
def dtype_of(struct: str) -> np.dtype[np.void]:
    """The numpy type with the fields, offsets and size that the compiler gave `struct`."""
    return _convert(ffi.typeof(struct))


def pointer(struct: str, array: NDArray[Any]) -> Any:
    """A C array over `array`, which must be contiguous and hold exactly that type."""
    dtype, ctype = _types_of(struct)
    if array.dtype is not dtype and array.dtype != dtype:
        raise TypeError(f"expected an array of {struct}, not of {array.dtype}")
    # As plain bytes: numpy would first describe every field, which takes longer than a step.
    return ffi.from_buffer(ctype, np.frombuffer(array, np.uint8))


@cache
def _types_of(struct: str) -> tuple[np.dtype[np.void], Any]:
    return dtype_of(struct), ffi.typeof(f"{struct}[]")


def _convert(ctype: Any) -> np.dtype[Any]:
    if ctype.kind == "array" and ctype.item.cname == "char":
        return np.dtype(f"S{ctype.length}")
    if ctype.kind == "array":
        return np.dtype((_convert(ctype.item), (ctype.length,)))
    if ctype.kind == "struct":
        return np.dtype(
            {
                "names": [name for name, _ in ctype.fields],
                "formats": [_convert(field.type) for _, field in ctype.fields],
                "offsets": [field.offset for _, field in ctype.fields],
                "itemsize": ffi.sizeof(ctype),
            },
            align=True,
        )
    names = {"double": "f8", "float": "f4", "_Bool": "?", "unsigned char": "u1"}
    return np.dtype(names.get(ctype.cname, ctype.cname.removesuffix("_t")))
