"""The LP format, in the dialect that every reader gets right (docs/export.md)."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rsaform.formats.writers._job import OBJECTIVE_ROW, Job, in_threads, right_sides, spans
from rsaform.formats.writers._tokens import (
    Text,
    Tokens,
    column_names,
    concatenated,
    indexed_names,
    joined,
    number_text,
    spelt,
)
from rsaform.ir._family import Family
from rsaform.ir._lowering import Chunk

_TERMS_IN_A_LINE = 8


def lp_text(job: Job) -> Iterator[Text]:
    names = column_names(job.lowering.layout.blocks)
    cost = job.lowering.cost
    yield "".join(f"\\ {comment}\n" for comment in job.comments).encode()
    yield f"Minimize\n {OBJECTIVE_ROW}:".encode()
    # Every column is in the objective, with a zero if need be: SCIP rejects one that is in no row.
    yield from in_threads(
        lambda span: _wrapped(concatenated(spelt(cost[span], _factor), names[span])), spans(len(names))
    )
    yield b"Subject To\n"
    yield from job.lowered(job.lowering.program.rows, partial(_rows, names))
    if job.user_cuts:
        yield b"User Cuts\n"
        yield from job.lowered(job.user_cuts, partial(_rows, names))
    upper = job.lowering.layout.upper_bounds()
    general = upper != 1
    if general.any():
        yield b"Bounds\n"
        yield joined(
            concatenated(
                b" 0 <=", names[general], spelt(upper[general], lambda top: f" <= {number_text(top)}\n")
            )
        )
        yield b"Generals\n"
        yield _wrapped(names[general])
        names = names[~general]
    if len(names):
        yield b"Binaries\n"
        yield from in_threads(lambda span: _wrapped(names[span]), spans(len(names)))
    yield b"End\n"


def _factor(value: float) -> str:
    sign = " -" if value < 0 else " +"
    return sign if abs(value) == 1 else f"{sign} {number_text(abs(value))}"


def _wrapped(tokens: Tokens) -> Text:
    return joined(
        np.insert(tokens, [*range(_TERMS_IN_A_LINE, len(tokens), _TERMS_IN_A_LINE), len(tokens)], b"\n")
    )


def _rows(names: Tokens, family: Family, chunk: Chunk) -> Text:
    rows = chunk.rows
    sense = family._sense.replace("==", "=")
    heads = concatenated(indexed_names(f" {family.name}", chunk.labels), b":")
    tails = spelt(right_sides(family, rows), lambda side: f" {sense} {number_text(side)}\n")
    terms = concatenated(spelt(rows.values, _factor), names.take(rows.indices))
    breaks = _line_breaks(rows.indptr)
    terms.view(np.uint8)[breaks * terms.itemsize] = ord("\n")
    between = concatenated(np.concatenate([[b""], tails]), np.concatenate([heads, [b""]]))
    return joined(np.insert(terms.astype(np.promote_types(terms.dtype, between.dtype)), rows.indptr, between))


def _line_breaks(indptr: NDArray[np.int64]) -> NDArray[np.int64]:
    """The terms that begin a new line within their row."""
    counts = (np.diff(indptr) - 1) // _TERMS_IN_A_LINE
    bases = indptr[:-1] - _TERMS_IN_A_LINE * (counts.cumsum() - counts - 1)
    return bases.repeat(counts) + _TERMS_IN_A_LINE * np.arange(counts.sum())
