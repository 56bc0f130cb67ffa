"""Array type names, and grouping."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
_Item = TypeVar("_Item")
_Key = TypeVar("_Key")


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """The items by their key, both in the order in which they come."""
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def once_each(function: Callable[[_Item], _Key], items: Iterable[_Item]) -> list[_Key]:
    """`map`, but an object that comes again gets its first result. Most rows of a screen share one set of inputs."""
    kept = list(items)
    results = {number: function(item) for number, item in {id(item): item for item in kept}.items()}
    return [results[id(item)] for item in kept]
