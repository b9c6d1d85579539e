"""First fit, retried with the demands that fared badly moved forward."""

import random
from collections.abc import Iterator, Sequence

from rsaform.search._board import Board
from rsaform.search._task import Path, Placement, Task

STEP = "first fit"


def first_fit(
    board: Board,
    seed: int,
    *,
    costs: Sequence[Sequence[float]] | None = None,
    paths: Sequence[Path] | None = None,
) -> Iterator[None]:
    """Offer a plan, if one is found, and yield, round after round.

    `costs`, by demand and arc and no lower than the task's own, guide the routes. `paths` are tried first.
    """
    rng, task = random.Random(seed), board.task
    wanted = task.least_costs if paths is None else list(map(task.cost, paths))
    urgency = [width * (cost + task.typical_cost) for width, cost in zip(task.widths, wanted, strict=True)]
    failures = 0
    while not board.stopped():
        if task.is_span and board.best.placements is not None:
            # Halfway to the bound at first, and more modest after each failure.
            gain = (board.best.value - board.bound.value) // 2 ** min(failures + 1, 30)
            task = board.task.up_to(board.best.value - max(1, gain))
        free, placed = list(task.free), {}
        for demand in sorted(task.demands, key=urgency.__getitem__, reverse=True):
            if not board.seconds_left():
                return
            placement = _lowest_on(task, demand, paths[demand], free) if paths else None
            placement = placement or task.cheapest(demand, free, costs[demand] if costs else None)
            if placement is None:
                urgency[demand] *= 1.5 + rng.random()
                continue
            if not task.is_span and task.cost(placement.arcs) > wanted[demand] * (1 + 1e-12):
                urgency[demand] *= 1.2 + rng.random()
            placed[demand] = placement
            task.toggle(free, demand, placement)
        if len(placed) == len(wanted):
            board.offer([placed[demand] for demand in task.demands], STEP)
        else:
            failures += 1
        yield


def _lowest_on(task: Task, demand: int, path: Path, free: Sequence[int]) -> Placement | None:
    starts = task.starts(demand, path, free)
    return Placement(path, (starts & -starts).bit_length() - 1) if starts else None


def shortened(task: Task, placements: Sequence[Placement]) -> list[Placement]:
    """The plan after each lightpath with a detour has taken the cheapest way that the others leave."""
    free, result = list(task.free), list(placements)
    for demand, placement in enumerate(result):
        task.toggle(free, demand, placement)
    for demand, placement in enumerate(placements):
        if task.cost(placement.arcs) > task.least_costs[demand]:
            task.toggle(free, demand, placement)
            result[demand] = task.cheapest(demand, free) or placement
            task.toggle(free, demand, result[demand])
    return result
