"""Text made in bulk: arrays of short byte strings, gathered from tables and joined without a Python loop."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsaform_backends._problem import Block

Tokens = NDArray[np.bytes_]
Text = bytes | memoryview


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)


def joined(tokens: Tokens, lengths: NDArray[Any] | None = None) -> Text:
    """The tokens one after the other, without their padding."""
    if not len(tokens):
        return b""
    lengths = np.strings.str_len(tokens) if lengths is None else lengths
    ends = lengths.cumsum(dtype=np.int64)
    total, width = int(ends[-1]), tokens.itemsize
    text = np.empty(total + width, np.uint8)
    # Each token is copied with its padding, which the next token then overwrites.
    windows: NDArray[Any] = np.ndarray(total + 1, f"V{width}", text, strides=(1,))
    windows[ends - lengths] = tokens.view(f"V{width}")
    if total and not text[:total].min():  # numpy assigns in order, but does not promise to
        return tokens.tobytes().replace(b"\0", b"")
    return text[:total].data


def distinct(values: NDArray[Any]) -> tuple[list[float], NDArray[np.intp]]:
    """A short list that holds all the values, and the place of each in it."""
    if not len(values):
        return [], np.empty(0, np.intp)
    low, high = values.min(), values.max()
    if high - low < min(4096, len(values)) and abs(low) < 2**31:
        whole = values.astype(np.intp)
        if (whole == values).all():
            return list(map(float, range(int(low), int(high) + 1))), whole - int(low)
    # Costs come in long runs of one value.
    starts = np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1])))
    table, places = np.unique(values[starts], return_inverse=True)
    return list(map(float, table)), places.repeat(np.diff(starts, append=len(values)))


def spelt(values: NDArray[Any], spell: Callable[[float], str]) -> Tokens:
    """A token for each value. `spell` is called once for each distinct one."""
    table, places = distinct(values)
    return np.array([spell(value) for value in table], np.bytes_).take(places)


def concatenated(*parts: Tokens | bytes) -> Tokens:
    """Token by token, the parts in a row."""
    total: Any = parts[0]
    for part in parts[1:]:
        total = np.strings.add(total, part)
    return total  # type: ignore[no-any-return]


def indexed_names(stem: str, labels: Sequence[NDArray[np.int64]]) -> Tokens:
    """Names such as `stem_3_17_2`. A minus sign, which no LP name may hold, is written m."""
    *outer, last = labels
    endings = spelt(last, lambda label: f"_{label:.0f}".replace("-", "m"))
    if not outer or not len(last):
        return concatenated(stem.encode(), endings)
    # Neighbours mostly differ in the last label alone, so the rest is spelt once for each run.
    opens = np.concatenate(([True], np.any([label[1:] != label[:-1] for label in outer], axis=0)))
    starts = np.flatnonzero(opens)
    beginnings = indexed_names(stem, [label[starts] for label in outer])
    return concatenated(beginnings.repeat(np.diff(starts, append=len(last))), endings)


def column_names(blocks: Sequence[Block]) -> Tokens:
    """Every column's name, after a space."""
    parts = []
    for block in blocks:
        names = np.array(f" {block.name}", np.bytes_)
        for count in block.columns.shape:
            names = concatenated(
                names[..., None], np.array([f"_{at}" for at in range(1, count + 1)], np.bytes_)
            )
        exists = block.columns.ravel() >= 0
        parts.append(names.ravel() if exists.all() else names.ravel()[exists])
    return np.concatenate(parts)
