"""The routing relaxation by a small branch-and-bound in plain Python.

Where only a few demands have to give way, this is done before a solver would have been imported.
"""

import math
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from rsaform.search._board import Board, Routing
from rsaform.search._task import Path, Task

STEP = "the routing relaxation"


class _Node(NamedTuple):
    """Fibres, as masks, that each demand may not use (`banned`) or has paid for (`held`)."""

    paths: list[Path]
    loads: list[int]
    banned: dict[int, int]
    held: dict[int, int]


def branch_on_detours(board: Board) -> Iterator[None]:
    """Raise the bound, and yield after each path search. It ends with an optimal routing, or with none."""
    task, order = board.task, count()
    paths = []
    for demand in task.demands:
        found = task.cheapest(demand, task.free)
        if found is None or board.stopped():
            return
        paths.append(found.arcs)
    root = _Node(paths, task.loads(paths), {}, {})
    heap = [(math.fsum(map(task.cost, paths)), 0, next(order), root)]
    while heap:
        cost, _, _, node = heappop(heap)
        board.prove(cost, STEP)
        if board.stopped():
            return
        excess = [load - room for load, room in zip(node.loads, task.capacities, strict=True)]
        if max(excess, default=0) <= 0:
            board.post(Routing(node.paths, cost))
            return
        for demand, child in _children(task, node, excess.index(max(excess))):
            if child is not None:
                extra = task.cost(child.paths[demand]) - task.cost(node.paths[demand])
                over = sum(
                    load - room
                    for load, room in zip(child.loads, task.capacities, strict=True)
                    if load > room
                )
                heappush(heap, (cost + extra, over, next(order), child))
            yield
    board.prove(math.inf, STEP)


def _children(task: Task, node: _Node, fibre: int) -> Iterator[tuple[int, _Node | None]]:
    """Of some demands that overfill the fibre together, one is the first to leave it; those before it stay."""
    arcs = set(task.network.fibre_arcs[fibre])
    held, bit = dict(node.held), 1 << fibre
    room = task.capacities[fibre] - sum(task.widths[demand] for demand in held if held[demand] & bit)
    movable = [
        demand
        for demand, path in enumerate(node.paths)
        if not arcs.isdisjoint(path) and not held.get(demand, 0) & bit
    ]
    for demand in sorted(movable, key=task.widths.__getitem__, reverse=True):
        if room < 0:
            return
        yield demand, _without(task, node, demand, fibre, dict(held))
        held[demand] = held.get(demand, 0) | bit
        room -= task.widths[demand]


def _without(task: Task, node: _Node, demand: int, fibre: int, held: dict[int, int]) -> _Node | None:
    banned = node.banned | {demand: node.banned.get(demand, 0) | 1 << fibre}
    free = [0 if banned[demand] >> one & 1 else mask for one, mask in enumerate(task.free)]
    found = task.cheapest(demand, free)
    if found is None:
        return None
    paths, loads = list(node.paths), list(node.loads)
    for path, sign in ((paths[demand], -1), (found.arcs, 1)):
        for one in task.fibres(path):
            if not held.get(demand, 0) >> one & 1:
                loads[one] += sign * task.widths[demand]
    paths[demand] = found.arcs
    return _Node(paths, loads, banned, held)
