"""Who tries what, and for how long. The prover raises the bound while the finders look for plans.

A role is a generator that yields after each attempt, so that one process can also play both.
"""

import math
import random
import time
from collections.abc import Iterator, Sequence
from itertools import count

from rsaform.search._board import Board, Routing
from rsaform.search._ejection import Ejection
from rsaform.search._exact import colour, draw_routing, solve_exactly
from rsaform.search._first_fit import shortened
from rsaform.search._prices import Prices
from rsaform.search._relaxation import Fractional, RoutingLp, is_trusted, solve_routing
from rsaform.search._task import Path, Task, tolerance

EJECTION = "ejection search"

_MOVES_AT_ONCE = 100
_MENU = 12


class Climber:
    """The steps of the ladder on one board, with what they remember between attempts."""

    def __init__(self, board: Board, seed: int) -> None:
        self.board, self.task = board, board.task
        self.rng = random.Random(seed)
        self._lp = RoutingLp(board)
        self._levels: dict[int, Fractional | None] = {}
        self._heat = [0.0] * len(self.task.ranges)
        self._tried: Routing | None = None
        self._turns = count(seed % 1000)
        self._typical = sum(self.task.costs) / max(1, len(self.task.costs)) or 1

    def level(self, target: float) -> Fractional | None:
        """The LP that holds every plan up to the target, or None if there is no such plan."""
        task = self.task.up_to(target) if self.task.is_span else self.task
        if task.top not in self._levels:
            self._levels = dict(list(self._levels.items())[-2:])
            self._levels[task.top] = Fractional(Prices(task), []) if task.is_wide else self._lp.solve(task)
        return self._levels[task.top]

    def target(self, rise: float) -> float:
        """About `rise` typical arcs, or slots, above the bound; but below the best plan."""
        task, bound = self.task, self.board.bound.value
        if rise < math.inf:
            rise = task.rounded_up(bound + rise * self._typical)
        return max(bound, min(rise, task.below(self.board.best.value)))

    def prove(self) -> Iterator[None]:
        board, task = self.board, self.task
        # With lengths, plans that are worth exactly the bound are too few to be worth a search.
        least_rise = 0.25 if task.objective == "length" else 0.0
        while self.level(board.bound.value) is None:
            yield
        seconds, rise, routed = 2.0, least_rise, task.is_wide or not is_trusted(task)
        for turn in count():
            while not routed:
                target, routing = self.target(rise), board.routing
                level = self.level(target)
                if level and not solve_routing(
                    board, level.prices, target, 2 * seconds, self.rng.getrandbits(30)
                ):
                    break
                routed = board.routing is not routing
                rise = least_rise if routed or task.is_span else 2 * rise + 1
                yield
            yield from self._colour_news()
            for whole in (False, True):
                finished = True
                while finished:
                    target = self.target(math.inf if whole else rise)
                    level = self.level(target)
                    finished = not level or solve_exactly(
                        board, level.prices, target, seconds, 2 * turn + whole
                    )
                    rise = 2 * rise + (least_rise or 0.5) if finished else least_rise
                    yield
            seconds *= 1.5

    def find(self) -> Iterator[None]:
        board = self.board
        for turn in count():
            effort = 1 + turn / 8
            yield from self._colour_news()
            if board.best.placements is None or turn % 3 == 0:
                yield from self._descend(effort)
            gap = min((board.best.value - board.bound.value) / self._typical, 2 ** (turn // 4))
            yield from self._from_a_routing(
                self.target(
                    0 if turn % 3 < 2 and self.task.objective != "length" else gap * self.rng.random()
                ),
                effort,
            )
            yield

    def _colour_news(self) -> Iterator[None]:
        routing, task = self.board.routing, self.task
        if routing is not None and routing is not self._tried:
            self._tried = routing
            target = self.board.bound.value if task.is_span else math.fsum(map(task.cost, routing.paths))
            if target < self.board.best.value and (level := self.level(target)):
                yield from self._colour(level, routing.paths, target, 1)

    def _from_a_routing(self, target: float, effort: float) -> Iterator[None]:
        level = self.level(target)
        if level is None or self.board.stopped():
            return
        task = level.prices.task
        budget = math.inf if task.is_span else target
        spare = min(level.prices.spare(budget), self._typical * self.rng.choice([1.01, 1.01, 2.01]))
        paths = draw_routing(
            task, self._menus(level, spare, 2 * _MENU), budget, self._heat, effort / 2, self.rng
        )
        yield
        if paths is not None:
            yield from self._colour(level, paths, target, effort)

    def _colour(
        self, level: Fractional, paths: Sequence[Path], target: float, effort: float
    ) -> Iterator[None]:
        """Try the routing as it is, and then with changes that cost no more."""
        task, board = level.prices.task, self.board
        if not all(
            task.in_reach(one, path) and task.starts(one, path, task.free) for one, path in enumerate(paths)
        ):
            return
        for fibre, load in enumerate(task.loads(paths)):
            self._heat[fibre] += (load / max(1, task.capacities[fibre])) ** 8
        budget = math.inf if task.is_span else target
        menus = self._menus(level, level.prices.spare(budget), _MENU, paths)
        if self.rng.random() < 0.5 and not task.is_span:
            menus = [[one for one in own if task.cost(one) <= task.cost(own[0])] for own in menus]
        search = self._search(task, menus, budget)
        search.begin(paths)
        self._run(search, 0.05 * effort, target)
        for _ in range(2):
            if board.best.value <= target or colour(board, task, paths, 0.15 * effort, next(self._turns)):
                break
        self._run(search, 0.25 * effort, target)
        yield

    def _descend(self, effort: float) -> Iterator[None]:
        """Find a first plan, or better ones from the best, for as long as that succeeds."""
        board, search = self.board, None
        while True:
            known, target = board.best.placements, self.target(math.inf)
            if search is None or self.task.is_span:
                level = self.level(target)
                if level is None:
                    return
                task = level.prices.task
                paths = [one.arcs for one in known] if known else [own[0] for own in level.paths]
                menus = self._menus(
                    level, level.prices.spare(math.inf if task.is_span else target), _MENU, paths
                )
                search = self._search(task, menus, math.inf)
                search.begin(paths, known and [one.start for one in known])
            search.budget = math.inf if self.task.is_span else self._allowed(target)
            if not self._run(search, 0.2 * effort, target):
                return
            yield

    def _menus(
        self, level: Fractional, spare: float, most: int, first: Sequence[Path] = ()
    ) -> list[list[Path]]:
        """For each demand: its path in `first`, those of the LP, and its cheapest at the LP's prices."""
        task, menus = level.prices.task, []
        for demand, used in enumerate(level.paths):
            own = [path for path in first[demand : demand + 1] if task.starts(demand, path, task.free)]
            menus.append(list(dict.fromkeys([*own, *used, *level.prices.choices(demand, spare, most)[0]])))
        return menus

    def _allowed(self, target: float) -> float:
        return target + (self.task.step / 2 or tolerance(self.board.bound.value) / 2)

    def _search(self, task: Task, menus: list[list[Path]], budget: float) -> Ejection:
        return Ejection(task, menus, self._allowed(budget), self.rng)

    def _run(self, search: Ejection, seconds: float, target: float) -> bool:
        """Whether the board has a plan within the target, once the search has had its time."""
        board, until = self.board, time.monotonic() + seconds
        while board.best.value > target or board.best.placements is None:
            if (placements := search.run(_MOVES_AT_ONCE)) is not None:
                board.offer(placements if self.task.is_span else shortened(self.task, placements), EJECTION)
                return self.task.value(placements) <= self._allowed(target)
            if time.monotonic() > until or board.stopped():
                return False
        return True
