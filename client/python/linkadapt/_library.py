"""Finds liblinkadapt and declares linkadapt.h to ctypes."""
from __future__ import annotations

import ctypes
import os
import pathlib
from ctypes import c_char_p, c_double, c_int, c_int64, c_size_t, c_uint64, c_void_p

NAME = "liblinkadapt.so.1"
OK, FAILED, BAD_INPUT, TIMEOUT, STALE = range(5)

# The result, then the arguments.
_SIGNATURES = {
    "version": (c_char_p,),
    "create": (c_void_p,),
    "close": (None, c_void_p),
    "error": (c_char_p, c_void_p),
    "set": (c_int, c_void_p, c_char_p, c_char_p),
    "set_key_file": (c_int, c_void_p, c_char_p),
    "set_key": (c_int, c_void_p, c_char_p, c_size_t),
    "set_timeout": (c_int, c_void_p, c_int),
    "open": (c_int, c_void_p, c_char_p),
    "subscribe": (c_int, c_void_p, c_char_p, c_char_p),
    "send": (c_int, c_void_p, c_char_p, c_int64, c_double),
    "request": (c_int, c_void_p, c_int64, c_void_p),
    "exchange": (c_int, c_void_p, c_char_p, c_int64, c_double, c_void_p),
    "receive": (c_int, c_void_p, c_double, c_void_p),
    "recent": (c_void_p, c_void_p, c_uint64),
    "count_errors": (c_int, c_void_p, c_uint64, c_uint64, c_uint64),
    "count_packets": (c_int, c_void_p, c_uint64, c_uint64, c_uint64, c_uint64),
    "descriptor": (c_int, c_void_p),
    "get": (c_char_p, c_void_p, c_char_p),
    "get_counters": (c_void_p, c_void_p),
}


def _location() -> str:
    """LINKADAPT_LIBRARY, the bundled copy, the checkout's build, PREFIX/lib, or the loader's."""
    if os.environ.get("LINKADAPT_LIBRARY"):
        return os.environ["LINKADAPT_LIBRARY"]
    package = pathlib.Path(__file__).resolve().parent
    for folder in (package, package / "../../../build", package / "../../.."):
        if (folder / NAME).is_file():
            return str(folder / NAME)
    return NAME


def _load() -> ctypes.CDLL:
    try:
        loaded = ctypes.CDLL(_location())
    except OSError as cause:
        raise ImportError(f"{cause}; build it with make, or name it in LINKADAPT_LIBRARY") from None
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, "linkadapt_" + name)
        function.restype, function.argtypes = result, arguments
    return loaded


library = _load()


def version() -> str:
    return str(library.linkadapt_version().decode())
