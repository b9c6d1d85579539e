"""The steps that CP-SAT takes: drawing a routing, colouring one, and solving the whole problem."""

import math
import random
from collections.abc import Mapping, Sequence

from rsaform.search._board import Board
from rsaform.search._intervals import IntervalModel
from rsaform.search._prices import Prices
from rsaform.search._task import Path, Placement, Task

STEP = "the exact model"

_MOST_PATHS = 12
_NARROW_BAND = 24
_NO_PRESOLVE = "cp_model_presolve:false cp_model_probing_level:0 symmetry_level:0"
_DRAWING = (
    f"{_NO_PRESOLVE} linearization_level:2 add_lp_constraints_lazily:false stop_after_first_solution:true"
)
# Run times are heavy-tailed, and these differ in which instances they find easy.
_COLOURING = (
    "linearization_level:0",
    f"{_NO_PRESOLVE} linearization_level:0 max_size_to_create_precedence_literals_in_disjunctive:0",
)
_SOLVING = (
    "linearization_level:1 add_lp_constraints_lazily:false cp_model_probing_level:0 symmetry_level:0 "
    "max_presolve_iterations:1",
    "linearization_level:2",
)


def draw_routing(
    task: Task,
    paths: Sequence[Sequence[Path]],
    budget: float,
    heat: Sequence[float],
    seconds: float,
    rng: random.Random,
) -> list[Path] | None:
    """A routing from these paths, within the budget, that tends to keep off the fibres with `heat`."""
    model = IntervalModel(task)
    for demand in rng.sample(task.demands, len(task.demands)):
        model.by_paths(demand, paths[demand])
    model.capacities()
    if budget < math.inf:
        model.limit(*model.cost(budget), budget)
    tolls = [degrees * task.typical_cost / max(task.widths) for degrees in heat]
    prices, unit = Prices(task, tolls), task.typical_cost / 1000
    model.sat.minimise(
        [
            (literal, int(prices.price(demand, path) / unit + 10 * rng.random()))
            for demand, pieces in model.pieces.items()
            for literal, path in pieces
        ]
    )
    values = model.sat.solve(seconds, rng.getrandbits(30), _DRAWING).values
    return None if values is None else model.paths(values)


def colour(
    board: Board,
    task: Task,
    menus: Mapping[int, Sequence[Path]],
    target: float,
    seconds: float,
    rng: random.Random,
    near: Sequence[Placement] = (),
) -> bool:
    """Look for a plan within the target that takes these paths, starting from `near`. False if time ran out.

    CP-SAT does far better if `menus` has the demands that are hardest to seat first.
    """
    model = IntervalModel(task)
    for demand, paths in menus.items():
        model.by_paths(demand, paths)
    model.capacities()
    by_slots = task.band <= _NARROW_BAND and rng.random() < 0.5
    (model.spectrum_by_slots if by_slots else model.spectrum)()
    if task.budget(target) < math.inf:
        model.limit(*model.cost(target), target)
    if near:
        model.hint(near)
    settings = _COLOURING[-1] if by_slots else rng.choice(_COLOURING)
    finished, values = model.sat.solve(seconds, rng.getrandbits(30), settings)
    if values is not None:
        board.offer(model.placements(values), "colouring")
    return finished


def solve_exactly(board: Board, prices: Prices, target: float, seconds: float, turn: int) -> bool:
    """Find the best plan that is worth `target` or less, or show that there is none. False if time ran out.

    Under `max-slot` the prices are those of the task up to the target.
    """
    task = prices.task
    budget = task.budget(target)
    if (usable := prices.usable_within(budget, seconds)) is None:
        return False
    model = IntervalModel(task)
    for demand in sorted(task.demands, key=lambda one: -task.widths[one] * task.least_costs[one]):
        paths, complete = (
            ([], False) if task.is_wide else prices.choices(demand, prices.spare(budget), _MOST_PATHS)
        )
        if complete:
            model.by_paths(demand, paths)
        else:
            model.by_arcs(demand, usable[demand])
    model.capacities()
    model.spectrum()
    terms, unit = model.cost(board.bound.value)
    model.limit(terms, unit, target)
    model.sat.minimise(terms)

    def found(values: list[int]) -> None:
        placements = model.placements(values)
        if all(task.in_reach(demand, arcs) for demand, (arcs, _) in enumerate(placements)):
            board.offer(placements, STEP)

    def proved(bound: float) -> None:
        # Plans beyond the target were left out, so the bound cannot pass it.
        board.prove(max(0, min(bound * unit, target)), STEP)

    while True:
        settings = _SOLVING[turn % len(_SOLVING)]
        finished, values = model.sat.solve(board.slice(seconds), turn, settings, found, proved)
        if values is None and finished:
            board.refute(target, STEP)
        if values is None or not finished or not model.exclude_overlong(model.paths(values)):
            return finished
