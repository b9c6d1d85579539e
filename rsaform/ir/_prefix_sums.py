"""Sums over slot ranges, with or without a stride, as differences of prefix sums."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def strided_sums(
    values: NDArray[np.float64], lines: Integers, first: Integers, step: Integers, count: Integers
) -> NDArray[np.float64]:
    """For each query, the sum of values[line, first + k * step] over k < count. Beyond a line all is 0."""
    width = values.shape[1]
    # One table of prefix sums for each (line, step) in use. A step is nearly always a demand's volume,
    # and queries for one line come together, so neighbours that agree share a table.
    opens = np.concatenate(([True], (lines[1:] != lines[:-1]) | (step[1:] != step[:-1])))
    tables = np.cumsum(opens) - 1
    table_lines, table_steps = lines[opens], step[opens]
    if len(table_lines) > len(values) and (table_steps == step[0]).all():
        tables, table_lines, table_steps = lines, np.arange(len(values)), np.full(len(values), step[0])
    prefixes = np.zeros((len(table_lines), width + 1))
    for stride in np.unique(table_steps).tolist():
        chosen = np.flatnonzero(table_steps == stride)
        stride = min(stride, width)
        padded = np.zeros((len(chosen), -(-width // stride), stride))
        flat = padded.reshape(len(chosen), -1)
        flat[:, :width] = values[table_lines[chosen]]
        prefixes[chosen, 1:] = padded.cumsum(axis=1).reshape(flat.shape)[:, :width]

    def up_to(position: Integers) -> NDArray[np.float64]:
        beyond = np.maximum(position - width + step, 0) // step
        sums: NDArray[np.float64] = prefixes[tables, np.maximum(position - beyond * step, -1) + 1]
        return sums

    return up_to(first + (count - 1) * step) - up_to(first - step)
