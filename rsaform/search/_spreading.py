"""Even out the loads by rerouting at prices that grow exponentially with them.

Column generation alone finds one bottleneck a round; this finds paths round all of them at once.
"""

import math
from collections.abc import Callable, Iterator, Sequence

from rsaform.search._task import Path, Task

# From an empty fibre to the fullest, a pass's prices grow by e to this power.
_STEEPNESS = (4, 8, 16, 24, 32)
_PRICE_OF_AN_EMPTY_ARC = 1e-4


def spread(task: Task, first: Sequence[Path], stopped: Callable[[], bool]) -> Iterator[list[Path]]:
    """A path for each demand, after each pass."""
    paths = list(first)
    for steepness in _STEEPNESS:
        loads = task.loads(paths)
        excess = [load - room for load, room in zip(loads, task.capacities, strict=True)]
        _reroute(task, paths, excess, min(steepness / max(loads), 2 / max(task.widths)), stopped)
        yield list(paths)


def _reroute(
    task: Task, paths: list[Path], excess: list[int], rate: float, stopped: Callable[[], bool]
) -> None:
    worst, costs, nothing_ahead = max(excess), [0.0] * len(task.costs), [0.0] * len(task.exits)

    def carry(fibres: Sequence[int], width: int) -> None:
        for fibre in fibres:
            excess[fibre] += width
            for arc in task.network.fibre_arcs[fibre]:
                costs[arc] = _PRICE_OF_AN_EMPTY_ARC + math.exp(min(rate * (excess[fibre] - worst), 100))

    carry(range(len(excess)), 0)
    for demand, width in enumerate(task.widths):
        if stopped():
            return
        carry(task.fibres(paths[demand]), -width)
        if found := task.cheapest(demand, task.free, costs, nothing_ahead):
            paths[demand] = found.arcs
        carry(task.fibres(paths[demand]), width)
