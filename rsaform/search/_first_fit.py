"""First fit, retried with the demands that fared badly moved forward."""

import random
from collections.abc import Callable, Iterator, Sequence

from rsaform.search._task import Placement, Task


def first_fit_rounds(
    task: Task, seed: int, stopped: Callable[[], bool], costs: Sequence[Sequence[float]] | None = None
) -> Iterator[list[Placement] | None]:
    """For each round, its plan, or None if a demand was left out. `costs` are by demand and arc."""
    rng = random.Random(seed)
    least = [task.least_cost(demand) for demand in task.demands]
    urgency = [task.widths[demand] * (least[demand] + 1.0) for demand in task.demands]
    while True:
        free = list(task.free)
        placed: dict[int, Placement] = {}
        for demand in sorted(task.demands, key=urgency.__getitem__, reverse=True):
            if stopped():
                return
            placement = task.cheapest(demand, free, costs and costs[demand])
            if placement is None:
                urgency[demand] *= 1.5 + rng.random()
                continue
            if task.cost(placement.arcs) > least[demand] * (1 + 1e-12):
                urgency[demand] *= 1 + rng.random()
            placed[demand] = placement
            task.toggle(free, demand, placement)
        yield [placed[demand] for demand in task.demands] if len(placed) == len(least) else None
