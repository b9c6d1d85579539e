"""A neighbourhood search over partial plans: seat a waiting demand, and eject those in its way.

A demand grows heavier each time that it has to be seated, and a move ejects as little weight as it can,
so the demands that are hard to seat end up staying while the others make room.
"""

import math
import random
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsaform.search._task import Path, Placement, Task

_NOISE = 1 << 15
_NEVER = 1e15


class _Menu(NamedTuple):
    """A demand's paths, the fibres that they touch, and for each path a row over those fibres."""

    paths: Sequence[Path]
    fibres: NDArray[np.intp]
    incidence: NDArray[np.float32]
    detours: list[float]
    barred: NDArray[np.float64] | None


class Ejection:
    """Each demand takes one of its `paths`. The lightpaths that are seated never cost more than `budget`."""

    def __init__(
        self, task: Task, paths: Sequence[Sequence[Path]], budget: float, rng: random.Random
    ) -> None:
        self.task, self.budget = task, budget
        self.seats: list[Placement | None] = [None] * len(paths)
        self.weights = np.ones(len(paths))
        self.waiting: deque[int] = deque()
        self._rng = rng
        self._least = [min(map(task.cost, own)) for own in paths]
        self._menus = [self._menu(demand, own) for demand, own in enumerate(paths)]
        self._spent = math.fsum(self._least)
        self._detours: dict[int, float] = {}
        self._free = list(task.free)
        self._uses = np.zeros((len(task.free), len(paths)), np.float32)
        self._users: list[set[int]] = [set() for _ in task.free]
        self._starts = np.zeros(len(paths), np.intp)
        self._ends = np.zeros(len(paths), np.intp)
        size = _NOISE + max(map(len, paths), default=0) * task.band
        self._noise = np.random.default_rng(rng.getrandbits(32)).random(size) / 2

    def _menu(self, demand: int, paths: Sequence[Path]) -> _Menu:
        task = self.task
        routes = [task.fibres(path) for path in paths]
        fibres = sorted({fibre for route in routes for fibre in route})
        incidence = np.array([[fibre in route for fibre in fibres] for route in routes], np.float32)
        count = task.band - task.widths[demand] + 1
        masks = [task.starts(demand, path, task.free) for path in paths]
        barred = None
        if any(mask != (1 << count) - 1 for mask in masks):
            barred = np.where([_bits(mask, count) for mask in masks], 0.0, _NEVER)
        detours = [task.cost(path) - self._least[demand] for path in paths]
        return _Menu(paths, np.array(fibres), incidence, detours, barred)

    def begin(self, paths: Sequence[Path], starts: Sequence[int] | None = None) -> None:
        """Seat each demand on its path, at its given start or else at the lowest, if that is free."""
        task = self.task
        for demand in sorted(task.demands, key=lambda one: -task.widths[one] * len(paths[one])):
            open_starts = task.starts(demand, paths[demand], self._free)
            if starts is not None:
                open_starts &= 1 << starts[demand]
            if open_starts:
                self._seat(demand, Placement(paths[demand], (open_starts & -open_starts).bit_length() - 1))
            else:
                self.waiting.append(demand)

    def run(self, moves: int) -> list[Placement] | None:
        """A whole plan within the budget, or None if the moves run out first."""
        self._make_budget(0)
        for _ in range(moves):
            if not self.waiting:
                break
            self._move(self.waiting.popleft())
        return None if self.waiting else [seat for seat in self.seats if seat is not None]

    def _move(self, demand: int) -> None:
        task, menu, width = self.task, self._menus[demand], self.task.widths[demand]
        self.weights[demand] += 1
        # A demand on [start, end) is in the way of the starts from start - width + 1 to end - 1.
        # Those are steps up and down in a table whose columns are shifted by `width`.
        rows, others = np.nonzero(menu.incidence @ self._uses[menu.fibres])
        span = task.band + width + 1
        size, weights = len(menu.paths) * span, self.weights[others]
        rows *= span
        steps = np.bincount(rows + self._starts[others], weights, size) - np.bincount(
            rows + width - 1 + self._ends[others], weights, size
        )
        table: Any = steps.cumsum().reshape(-1, span)[:, width - 1 : task.band]
        offset = self._rng.randrange(_NOISE)
        table = table + self._noise[offset : offset + table.size].reshape(table.shape)
        if menu.barred is not None:
            table += menu.barred
        if self._spent + max(menu.detours) > self.budget:
            table += np.array(self._prices_of(menu.detours))[:, None]
        row, start = divmod(int(table.argmin()), table.shape[1])
        path = menu.paths[row]
        for other in set().union(*map(self._users.__getitem__, task.fibres(path))):
            other_start = self.seats[other][1]  # type: ignore[index]
            if other_start < start + width and start < other_start + task.widths[other]:
                self._eject(other)
        self._make_budget(menu.detours[row])
        self._seat(demand, Placement(path, start))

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

    def _make_budget(self, detour: float) -> None:
        while self._detours and self._spent + detour > self.budget:
            self._eject(min(self._detours, key=self.weights.__getitem__))

    def _seat(self, demand: int, seat: Placement) -> None:
        task = self.task
        self.seats[demand] = seat
        self._starts[demand], self._ends[demand] = seat.start, seat.start + task.widths[demand]
        task.toggle(self._free, demand, seat)
        for fibre in task.fibres(seat.arcs):
            self._uses[fibre, demand] = 1
            self._users[fibre].add(demand)
        if (detour := task.cost(seat.arcs) - self._least[demand]) > 0:
            self._detours[demand] = detour
            self._spent += detour

    def _eject(self, demand: int) -> None:
        seat, self.seats[demand] = self.seats[demand], None
        assert seat is not None
        self.task.toggle(self._free, demand, seat)
        for fibre in self.task.fibres(seat.arcs):
            self._uses[fibre, demand] = 0
            self._users[fibre].remove(demand)
        self._spent -= self._detours.pop(demand, 0)
        self.waiting.append(demand)


def _bits(mask: int, count: int) -> NDArray[np.uint8]:
    packed = np.frombuffer(mask.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little")
