"""What indices run over, and what is indexed: sets, binders, the instance's data and variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rsaform._errors import InputError
from rsaform.ir._tree import Expr, Index, Lookup, Operand, Ref, as_expr, checked_symbol, is_condition


class Set:
    """A set that an index can run over."""

    def _bound_to(self, index: Index) -> Binder:
        return Binder(index, self)

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return ()

    @property
    def _domain(self) -> Domain | None:
        """What its members are: demands, arcs and so on, or None for plain numbers."""
        return None


class Domain(Set):
    """All things of one kind, numbered from 1."""

    def __init__(self, name: str, noun: str, count: Callable[[Any], int], latex: str = "") -> None:
        self._name = name
        self._noun = noun
        self._latex = latex or name
        self._count = Table(f"n{name}", (), count, latex=f"|{self._latex}|")()

    @property
    def _domain(self) -> Domain:
        return self

    def __repr__(self) -> str:
        return self._name


class Slots(Domain):
    """The slots. They alone take arithmetic: any whole number will do as a slot."""

    def __init__(self, count: Callable[[Any], int]) -> None:
        super().__init__("S", "slot", count)
        self._count = Table("slots", (), count, latex=r"\bar s", says="the number of slots")()

    @property
    def last(self) -> Expr:
        """The number of slots."""
        return self._count

    def between(self, first: Operand, last: Operand) -> Set:
        """The slots from `first` to `last` inclusive, leaving out any beyond the band."""
        return SlotRange(self, first, last)


class Range(Set):
    """The whole numbers from `first` to `last` inclusive."""

    def __init__(self, first: Operand, last: Operand) -> None:
        self._first, self._last = as_expr(first), as_expr(last)

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return (self._first, self._last)


class SlotRange(Range):
    def __init__(self, slots: Slots, first: Operand, last: Operand) -> None:
        super().__init__(first, last)
        self._slots = slots

    @property
    def _domain(self) -> Domain:
        return self._slots


@dataclass(frozen=True, eq=False)
class Members(Set):
    """A set from the instance, such as the arcs out of a node."""

    _relation: Relation
    _key: Expr

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return (self._key,)

    @property
    def _domain(self) -> Domain | None:
        return self._relation._yields


@dataclass(frozen=True, eq=False)
class Binder:
    """An index running over a set: `d << D`."""

    _index: Index
    _set: Set
    _condition: Expr | None = None
    _alias: str | None = None

    @property
    def _name(self) -> str:
        return self._index._name

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return self._set._parts if self._condition is None else (*self._set._parts, self._condition)

    @cached_property
    def _free(self) -> frozenset[str]:
        return frozenset().union(*(part._free for part in self._parts)) - {self._name}

    def where(self, condition: Expr) -> Binder:
        """Only the members that meet the condition."""
        if not is_condition(condition):
            raise InputError(f"where() needs a condition on indices, such as {self._name} != 1.")
        both = condition if self._condition is None else self._condition & condition
        return Binder(self._index, self._set, both)

    def named(self, name: str) -> Binder:
        """The same set, printed as `name` and defined beside the row."""
        return Binder(self._index, self._set, self._condition, checked_symbol(name))


class Table:
    """Numbers from the instance. `compute(data)` gives one, or nested lists with a level for each domain.

    `latex` may hold #1, #2, ... for the arguments.
    """

    def __init__(
        self,
        name: str,
        over: Sequence[Domain],
        compute: Callable[[Any], Any],
        *,
        yields: Domain | None = None,
        whole: bool = True,
        latex: str = "",
        says: str = "",
    ) -> None:
        self._name, self._over, self._compute = name, tuple(over), compute
        self._yields, self._whole, self._latex, self._says = yields, whole, latex, says

    def __call__(self, *args: Operand) -> Expr:
        if len(args) != len(self._over):
            raise InputError(f"{self._name}() takes ({_nouns(self._over)}), not {len(args)} arguments.")
        return Lookup(self, tuple(map(as_expr, args)))


class Relation:
    """For each member of `over`, a set of `yields`. `compute(data)` lists them, each in rising order."""

    def __init__(
        self,
        name: str,
        over: Domain,
        yields: Domain,
        compute: Callable[[Any], Sequence[Sequence[int]]],
        *,
        latex: str = "",
        says: str = "",
    ) -> None:
        self._name, self._over, self._yields = name, over, yields
        self._compute, self._latex, self._says = compute, latex, says

    def __call__(self, key: Expr) -> Set:
        return Members(self, as_expr(key))


class Variable:
    """Whole variables from 0 to `upper`, one for each tuple of the binders, which run over domains."""

    def __init__(self, name: str, forall: Sequence[Binder], *, upper: Operand = 1, says: str = "") -> None:
        self._name, self._forall, self._upper, self._says = name, tuple(forall), as_expr(upper), says
        self._over = tuple(binder._set for binder in forall if isinstance(binder._set, Domain))
        if len(self._over) != len(forall) or any(isinstance(axis, Slots) for axis in self._over[:-1]):
            raise InputError(f"the variable {name} must run over whole domains, with the slots last.")

    @property
    def _has_slots(self) -> bool:
        return bool(self._over) and isinstance(self._over[-1], Slots)

    @property
    def _at_own_indices(self) -> Ref:
        """Such as u[d, e, s]."""
        return Ref(self, tuple(binder._index for binder in self._forall))

    def _where(self, condition: Expr) -> Variable:
        """The same variable, existing only where the condition on its own indices holds."""
        *outer, last = self._forall
        return Variable(self._name, [*outer, last.where(condition)], upper=self._upper, says=self._says)

    def __getitem__(self, subscripts: Operand | tuple[Operand, ...]) -> Expr:
        args = subscripts if isinstance(subscripts, tuple) else (subscripts,)
        if len(args) != len(self._over):
            raise InputError(f"{self._name} takes [{_nouns(self._over)}], not {len(args)} subscripts.")
        return Ref(self, tuple(map(as_expr, args)))


def _nouns(domains: Sequence[Domain]) -> str:
    return ", ".join(domain._noun for domain in domains)
