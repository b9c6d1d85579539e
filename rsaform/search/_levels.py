"""What the prover and the finder share within a process: targets to aim at, and the LP for each."""

from rsaform.search._board import Board
from rsaform.search._prices import Prices
from rsaform.search._relaxation import Fractional, RoutingLp

_KEPT = 3


class Levels:
    """A sum has one LP. Under `max-slot` each target has its own, in which the band ends at the target."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._lp = RoutingLp(board)
        self._known: dict[int, Fractional | None] = {}

    def at(self, target: float) -> Fractional | None:
        """The LP that holds every plan up to the target, or None once the board says that there is none."""
        task = self._board.task
        if task.is_span:
            task = task.up_to(target)
        if task.top not in self._known:
            self._known = dict(list(self._known.items())[-_KEPT:])
            self._known[task.top] = Fractional(Prices(task), []) if task.is_wide else self._lp.solve(task)
        return self._known[task.top]

    def target(self, rise: float) -> float:
        """About `rise` typical arcs, or slots, above the bound; but below the best plan."""
        task, bound = self._board.task, self._board.bound.value
        wanted = task.rounded_up(bound + rise * task.typical_cost) if rise else bound
        return max(bound, min(wanted, task.below(self._board.best.value)))
