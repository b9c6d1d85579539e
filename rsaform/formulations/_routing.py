"""The routing relaxation: a path for each demand and room on each fibre, with no slots.

`Lowering(routing_program(instance, objective), Data(instance)).problem()` gives it as arrays.
"""

from rsaform.formulations._dsl_bf import inner_node, model_rows
from rsaform.formulations._extras import has_reach, reach, uses_reach
from rsaform.ir._data import Data
from rsaform.ir._family import Program
from rsaform.ir._functions import Sum
from rsaform.ir._sets import Table, Variable
from rsaform.ir._symbols import (
    D,
    E,
    F,
    S,
    d,
    e,
    f,
    fibre_arcs,
    guard,
    in_arcs,
    j,
    length,
    out_arcs,
    source,
    v,
)
from rsaform.problem._instance import Instance
from rsaform.problem._plan import Objective

y = Variable("y", [d << D, e << E], says="whether demand d runs on arc e")
z = Variable("z", [], upper=S.last, says="the highest slot in use")


def _room(data: Data) -> list[int]:
    return [
        sum(high - low + 1 + data.instance.guard for low, high in ranges)
        for ranges in data.network.free_ranges
    ]


# Each lightpath is counted with the guard above it, so each free range is given one guard more.
room = Table("room", [F], _room, says="a fibre's usable slots, plus the guard once for each run of them")
load = Sum([d << D, e << fibre_arcs(f)], (v(d) + guard) * y[d, e])

PATH_ROWS = (
    model_rows(
        "flow",
        [d << D, inner_node],
        Sum(e << in_arcs(j), y[d, e]) - Sum(e << out_arcs(j), y[d, e]) == 0,
        "A path that enters an inner node leaves it.",
    ),
    model_rows(
        "volume", [d << D], Sum(e << out_arcs(source(d)), y[d, e]) == 1, "One arc leaves a demand's source."
    ),
    model_rows(
        "noInToSrc", [d << D], Sum(e << in_arcs(source(d)), y[d, e]) == 0, "Nothing enters a demand's source."
    ),
)
capacity = model_rows("capacity", [f << F], load <= room(f), "The demands on a fibre fit into it.")
within_reach = model_rows(
    "inReach",
    [(d << D).where(has_reach(d) == 1)],
    Sum(e << E, length(e) * y[d, e]) <= reach(d),
    "A lightpath is no longer than its reach.",
)
span_holds_load = model_rows(
    "spanHoldsLoad", [f << F], load <= z[()] + guard, "The demands on a fibre fit below the highest slot."
)

_COSTS = {
    "hops": Sum([d << D, e << E], y[d, e]),
    "length": Sum([d << D, e << E], length(e) * y[d, e]),
    "max-slot": z[()],
}


def routing_program(instance: Instance, objective: Objective) -> Program:
    """Every plan is a point of this program, of the same value or less."""
    rows = (*PATH_ROWS, capacity, *([within_reach] if uses_reach(instance) else []))
    if objective == "max-slot":
        return Program((y, z), _COSTS[objective], (*rows, span_holds_load))
    return Program((y,), _COSTS[objective], rows)
