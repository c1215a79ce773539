"""Blank messages of the classes of `rosbags`, which have no defaults of their own."""

from typing import Any

import numpy as np

from stereo_motion.io.messages.standard import Factory

_NUMPY_NAMES = {"byte": "uint8", "char": "uint8", "octet": "uint8"}


def blank_factory(store: Any) -> Factory:
    """The `Factory` of a `rosbags` type store."""

    def new(name: str) -> Any:
        return store.types[name](*(blank(*kind) for _, kind in store.fielddefs[name][1]))

    def blank(node: Any, detail: Any) -> Any:
        if node.name == "NAME":
            return new(detail)
        if node.name == "BASE":
            return "" if detail[0] == "string" else numbers(detail[0], 1).item()
        (item_node, item), length = detail
        length = length if node.name == "ARRAY" else 0
        if item_node.name == "BASE" and item[0] != "string":
            return numbers(item[0], length)
        return [blank(item_node, item) for _ in range(length)]

    def numbers(kind: str, length: int) -> Any:
        return np.zeros(length, _NUMPY_NAMES.get(kind, kind))

    return new
