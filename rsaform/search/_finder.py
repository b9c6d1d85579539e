"""The role that looks for plans: it colours good routings, and improves the best plan.

Each attempt is short and begins afresh, since the time that one needs is heavy-tailed.
"""

import math
import random
import time
from collections.abc import Iterator, Sequence
from itertools import count

from rsaform.search._board import Board, Routing
from rsaform.search._ejection import Ejection
from rsaform.search._exact import colour, draw_routing
from rsaform.search._first_fit import shortened
from rsaform.search._levels import Levels
from rsaform.search._prices import Prices
from rsaform.search._relaxation import Fractional
from rsaform.search._task import Path

STEP = "the ejection search"

_MOVES_AT_ONCE = 100
_MOVES_FOR_A_DEMAND = 25
_MENU = 12


class Finder:
    def __init__(self, board: Board, levels: Levels, seed: int) -> None:
        self._board, self._task, self._levels = board, board.task, levels
        self._rng = random.Random(seed)
        #: How much trouble each fibre has given of late, from 0 to 1.
        self._heat = [0.0] * len(board.task.ranges)
        self._tried: Routing | None = None
        self._effort = 1.0

    def find(self) -> Iterator[None]:
        """Yield after each attempt."""
        board, task = self._board, self._task
        for turn in count():
            self._effort = 1 + turn / 12
            if turn % 3 == 0 or (board.best.placements is None and turn % 3 == 1):
                yield from self._descend()
            routing = board.routing
            if board.stopped():
                pass
            elif routing is not None and routing is not self._tried:
                self._tried = routing
                self._colour(routing.paths, routing.value)
            elif turn % 3 < 2 and board.is_routed and task.objective != "length":
                self._draw(self._levels.target(0))
            else:
                gap = min((board.best.value - board.bound.value) / task.typical_cost, 4 + 4 * turn)
                self._draw(self._levels.target(gap * self._rng.random() ** 2))
            yield

    def _draw(self, target: float) -> None:
        level = self._levels.at(target)
        if level is None or self._board.stopped():
            return
        task = level.prices.task
        spare = min(
            level.prices.spare(task.budget(target)), task.typical_cost * self._rng.choice([1.01, 2.01])
        )
        menus = _menus(level, level.prices, spare, 2 * _MENU)
        # The more room the target leaves, the more of it goes to keeping off the hot fibres.
        room = 0.1 if target == self._board.bound.value and not task.is_span else 2 * self._rng.random()
        heat = [room * degrees for degrees in self._heat]
        seconds = self._seconds(0.5)
        if (paths := draw_routing(task, menus, task.budget(target), heat, seconds, self._rng)) is not None:
            if not self._board.is_routed and target <= self._board.bound.value:
                self._tried = Routing(paths, target)
                self._board.post(self._tried)
            self._colour(paths, target)

    def _colour(self, paths: Sequence[Path], target: float) -> None:
        """Try the routing as it is, and with changes that keep it within the target."""
        board = self._board
        if target > self._task.below(board.best.value) or (level := self._levels.at(target)) is None:
            return
        task = level.prices.task
        menus = _menus(level, level.prices, level.prices.spare(task.budget(target)), _MENU, paths)
        if not task.is_span and self._rng.random() < 0.4:
            menus = [[one for one in own if task.cost(one) <= task.cost(own[0])] for own in menus]
        search = Ejection(level.prices, menus, task.padded(task.budget(target)), self._rng)
        if self._eject(search, 0.2, target):
            return
        colour(board, task, [own[:1] for own in menus], target, self._seconds(0.15), self._rng)
        if not self._eject(search, 0.8, target):
            self._repair(search, target)

    def _descend(self) -> Iterator[None]:
        """Find a first plan, or better ones from the best, for as long as that succeeds."""
        board, search = self._board, None
        while True:
            known, target = board.best.placements, self._levels.target(math.inf)
            if (
                search is None
                or self._task.is_span
                or self._task.value(search.seats) > board.best.value + self._task.typical_cost
            ):
                if (level := self._levels.at(target)) is None:
                    return
                prices = level.prices if known and not self._task.is_span else self._heated(level.prices)
                spare = level.prices.spare(self._task.budget(target))
                menus = _menus(level, prices, spare, _MENU, [one.arcs for one in known or ()])
                search = Ejection(prices, menus, math.inf, self._rng, known and [one.start for one in known])
            search.budget = self._task.padded(self._task.budget(target))
            if not self._eject(search, 0.6, target):
                self._repair(search, target)
                search = None
                if not self._is_met(target):
                    return
            yield

    def _heated(self, prices: Prices) -> Prices:
        if not any(self._heat):
            return prices
        task = prices.task
        scale = 3 * self._rng.random() * task.typical_cost / max(task.widths)
        return Prices(
            task, [toll + scale * heat for toll, heat in zip(prices.tolls, self._heat, strict=True)]
        )

    def _eject(self, search: Ejection, share: float, target: float) -> bool:
        """Whether the board has a plan within the target, once the search has had its share of moves."""
        board, task = self._board, self._task
        for _ in range(
            math.ceil(share * self._effort * _MOVES_FOR_A_DEMAND * (len(task.demands) + 50) / _MOVES_AT_ONCE)
        ):
            if self._is_met(target) or board.stopped():
                break
            if (placements := search.run(_MOVES_AT_ONCE)) is not None:
                board.offer(placements if task.is_span else shortened(task, placements), STEP)
                break
        return self._is_met(target)

    def _repair(self, search: Ejection, target: float) -> None:
        """Hand a stuck search to CP-SAT, with every start free and the heaviest demands' paths too."""
        task, rng, weights = search.task, self._rng, search.weights.tolist()
        trouble = [0.0] * len(self._heat)
        for (arcs, _), weight in zip(search.seats, weights, strict=True):
            for fibre in task.fibres(arcs):
                trouble[fibre] += weight
        fullness = task.fullness([seat.arcs for seat in search.seats])
        trouble = [weight * min(full, 1) for weight, full in zip(trouble, fullness, strict=True)]
        worst = max(trouble) or 1
        self._heat = [0.7 * old + 0.3 * new / worst for old, new in zip(self._heat, trouble, strict=True)]
        ranked = sorted(task.demands, key=lambda demand: -weights[demand] * (0.5 + rng.random()))
        freed = {*search.waiting[:20], *ranked[: rng.choice([15, 30, 60])]}
        menus = [search.menus[one] if one in freed else [seat.arcs] for one, seat in enumerate(search.seats)]
        colour(self._board, task, menus, target, self._seconds(0.3), rng, search.seats)

    def _is_met(self, target: float) -> bool:
        best = self._board.best
        return best.placements is not None and best.value <= self._task.padded(target)

    def _seconds(self, at_first: float) -> float:
        return self._board.slice(at_first * self._effort)


def _menus(
    level: Fractional, prices: Prices, spare: float, most: int, first: Sequence[Path] = ()
) -> list[list[Path]]:
    """For each demand: its path in `first`, if it is sound, then those of the LP, then its cheapest."""
    task, menus = prices.task, []
    for demand, used in enumerate(level.paths):
        own = [
            one
            for one in first[demand : demand + 1]
            if task.starts(demand, one, task.free) and task.in_reach(demand, one)
        ]
        menus.append(list(dict.fromkeys([*own, *used, *prices.choices(demand, spare, most)[0]])))
    return menus
