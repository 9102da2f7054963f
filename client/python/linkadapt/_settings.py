"""Turns keyword arguments into the library's keys and texts."""
from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

# A name without its section means the first of these that has it.
_SECTIONS = ("link", "feedback", "adapt", "channel", "run", "codebook", "minpower", "eigenbeam")


def _text(value: object) -> str:
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, Iterable):
        return ",".join(map(_text, value))
    return str(value).lower()


def _full_name(name: str, exists: Callable[[str], bool]) -> str:
    """An unknown name is left for the library to refuse, with the nearest key."""
    dotted = name.replace("_", ".", 1)
    candidates = [name, dotted, *(f"{section}.{name}" for section in _SECTIONS)]
    fallback = dotted if name.split("_")[0] in _SECTIONS else name
    return next(filter(exists, candidates), fallback)


def flatten(settings: Mapping[str, object],
            exists: Callable[[str], bool]) -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{key}", _text(item)) for key, item in value.items())
        else:
            yield _full_name(name, exists), _text(value)
