"""A neighbourhood search over partial plans: seat a waiting demand, and eject those in its way.

A demand grows heavier each time that it has to be seated, and a move ejects as little weight as it can,
so the demands that are hard to seat end up staying while the others make room. Moves also lean towards
paths with a low surcharge, and towards starts that leave no gap on the fullest fibres.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsaform.search._prices import Prices
from rsaform.search._task import Path, Placement, Task

Floats = NDArray[np.float64]

_NOISE = 1 << 15
_NEVER = 1e15
_GAP_PRICE = 3.0
_LONGEST_QUEUE = 48


class _Menu(NamedTuple):
    """What a move needs to know of a demand's paths. The arrays have a row for each path."""

    fibres: NDArray[np.intp]
    fullness: NDArray[np.float32]
    loose: Floats
    surcharges: Floats
    detours: list[float]
    barred: NDArray[np.bool_] | None


class Ejection:
    """Each demand takes a path of its menu. The seated lightpaths never cost more than `budget`.

    It begins with each demand on its first path, at its given start or else the lowest, if that is free.
    """

    def __init__(
        self,
        task: Task,
        prices: Prices,
        menus: Sequence[Sequence[Path]],
        budget: float,
        rng: random.Random,
        starts: Sequence[int] = (),
    ) -> None:
        self.task = task
        self.menus, self.budget = menus, budget
        #: Where each demand is, or last was.
        self.seats = [Placement(own[0], 0) for own in menus]
        self.weights = np.ones(len(menus))
        self.waiting: list[int] = []
        self._prices, self._rng = prices, rng
        # No one setting suits every instance, so each search draws its own.
        self._heaviest_first = rng.choice([0.0, 0.7, 1.0])
        self._thrift = rng.choice([0.1, 0.5, 0.5, 1.0]) / task.typical_cost
        self._least = [min(map(task.cost, own)) for own in menus]
        self._spent = math.fsum(self._least)
        self._detours: dict[int, float] = {}
        self._prepared: dict[int, _Menu] = {}
        self._fullness = np.minimum(task.fullness([own[0] for own in menus]), 1) + 0.01
        self._uses = np.zeros((len(task.free), len(menus)), np.float32)
        self._users: list[set[int]] = [set() for _ in task.free]
        self._starts = np.zeros(len(menus), np.intp)
        self._ends = np.zeros(len(menus), np.intp)
        size = _NOISE + max(len(menus), max(map(len, menus)) * task.band)
        self._noise = np.random.default_rng(rng.getrandbits(32)).random(size) / 2
        self._blur = 1 + rng.choice([0.0, 0.4]) * self._noise
        free = list(task.free)
        for demand in sorted(task.demands, key=lambda one: -task.widths[one] * len(menus[one][0])):
            open_starts = task.starts(demand, menus[demand][0], free)
            if starts:
                open_starts &= 1 << starts[demand]
            if open_starts:
                self._seat(demand, Placement(menus[demand][0], (open_starts & -open_starts).bit_length() - 1))
                task.toggle(free, demand, self.seats[demand])
            else:
                self.waiting.append(demand)

    def run(self, moves: int) -> list[Placement] | None:
        """A whole plan within the budget, or None if the moves run out first."""
        self._make_room_in_budget(0)
        for _ in range(moves):
            if not self.waiting:
                break
            demand = self.waiting[0]
            # Taking the heaviest settles the hard core first, but lets the queue grow without end if it cannot.
            if len(self.waiting) < _LONGEST_QUEUE and self._rng.random() < self._heaviest_first:
                demand = max(self.waiting, key=self.weights.__getitem__)
            self.waiting.remove(demand)
            self._move(demand)
        return None if self.waiting else list(self.seats)

    def _menu(self, demand: int) -> _Menu:
        task, paths = self.task, self.menus[demand]
        routes = [set(task.fibres(path)) for path in paths]
        fibres = sorted(set().union(*routes))
        fullness = (
            np.array([[fibre in route for fibre in fibres] for route in routes]) * self._fullness[fibres]
        )
        count = task.band - task.widths[demand] + 1
        # A lightpath has two sides on each fibre. They are loose unless they touch another or the band's edge.
        loose = np.repeat(2 * fullness.sum(1)[:, None], count, 1)
        loose[:, [0, -1]] /= 2
        masks = [task.starts(demand, path, task.free) for path in paths]
        barred = None
        if any(mask != (1 << count) - 1 for mask in masks):
            barred = np.array([_bits(mask, count) for mask in masks]) == 0
        surcharges = np.array([[self._thrift * self._prices.price(demand, path)] for path in paths])
        detours = [task.cost(path) - self._least[demand] for path in paths]
        return _Menu(
            np.array(fibres), fullness.astype(np.float32), _GAP_PRICE * loose, surcharges, detours, barred
        )

    def _move(self, demand: int) -> None:
        if demand not in self._prepared:
            self._prepared[demand] = self._menu(demand)
        task, menu, width = self.task, self._prepared[demand], self.task.widths[demand]
        self.weights[demand] += 1
        table = self._table(menu, width)
        if self._spent + max(menu.detours) > self.budget:
            table += np.array(self._prices_of(menu.detours))[:, None]
        table += menu.surcharges * self.weights[demand]
        if menu.barred is not None:
            table[menu.barred] = np.inf
        row, start = divmod(int(table.argmin()), table.shape[1])
        path = self.menus[demand][row]
        for other in set().union(*map(self._users.__getitem__, task.fibres(path))):
            if -task.widths[other] < self.seats[other].start - start < width:
                self._eject(other)
        self._make_room_in_budget(menu.detours[row])
        self._seat(demand, Placement(path, start))

    def _table(self, menu: _Menu, width: int) -> Floats:
        """For each path and start: the weight in the way, plus the price of the sides that are left loose."""
        shared = menu.fullness @ self._uses[menu.fibres]
        rows, others = met = shared.nonzero()
        offset = int(self._rng.random() * _NOISE)
        weights, touch = self.weights[others] * self._blur[offset:][others], _GAP_PRICE * shared[met]
        # Start s has column s + width. A neighbour then is in the way from its start + 1 to its end + width - 1,
        # and is touched one column to either side. The table is the running sum of those changes.
        span = self.task.band + width + 2
        low, high = rows * span + self._starts[others], rows * span + width + self._ends[others]
        places = np.concatenate((low, low + 1, high, high + 1))
        weights += touch
        changes = np.bincount(places, np.concatenate((-touch, weights, -weights, touch)), len(shared) * span)
        noise = self._noise[offset : offset + menu.loose.size].reshape(menu.loose.shape)
        table: Floats = changes.cumsum().reshape(-1, span)[:, width : self.task.band + 1] + menu.loose + noise
        return table

    def _prices_of(self, detours: Sequence[float]) -> list[float]:
        """For each detour, the weight that would be ejected to bring it within the budget."""
        lightest = sorted(self._detours, key=self.weights.__getitem__)
        prices = {}
        for detour in set(detours):
            excess, price = self._spent + detour - self.budget, 0.0
            for other in lightest:
                if excess <= 0:
                    break
                excess, price = excess - self._detours[other], price + self.weights[other]
            prices[detour] = _NEVER if excess > 0 and detour else price
        return [prices[detour] for detour in detours]

    def _make_room_in_budget(self, detour: float) -> None:
        while self._detours and self._spent + detour > self.budget:
            self._eject(min(self._detours, key=self.weights.__getitem__))

    def _seat(self, demand: int, seat: Placement) -> None:
        task = self.task
        self.seats[demand] = seat
        self._starts[demand], self._ends[demand] = seat.start, seat.start + task.widths[demand]
        for fibre in task.fibres(seat.arcs):
            self._uses[fibre, demand] = 1
            self._users[fibre].add(demand)
        if (detour := task.cost(seat.arcs) - self._least[demand]) > 0:
            self._detours[demand] = detour
            self._spent += detour

    def _eject(self, demand: int) -> None:
        for fibre in self.task.fibres(self.seats[demand].arcs):
            self._uses[fibre, demand] = 0
            self._users[fibre].remove(demand)
        self._spent -= self._detours.pop(demand, 0)
        self.waiting.append(demand)


def _bits(mask: int, count: int) -> NDArray[np.uint8]:
    packed = np.frombuffer(mask.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little")
