"""The nodes of an expression tree, and the operators that build them.

A tree holds no instance. Demands, arcs, nodes, slots and the items of a pool are all numbered from 1.
`==` builds a tree, so nodes are told apart by `is`, and an index is known by its name.
"""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rsaform._errors import InputError, shown

COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")
CONDITIONS = (*COMPARISONS, "congruent", "and", "or", "not")


class Expr:
    """A number, a linear expression or a condition. Build one with Python's operators."""

    __array_ufunc__ = None  # numpy's numbers defer to our operators

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return ()

    @cached_property
    def _free(self) -> frozenset[str]:
        """The names of the indices that the value depends on."""
        return frozenset().union(*(part._free for part in self._parts))

    @cached_property
    def _has_variables(self) -> bool:
        return any(part._has_variables for part in self._parts)

    @cached_property
    def _is_whole(self) -> bool:
        return all(part._is_whole for part in self._parts)

    def __add__(self, other: Operand) -> Expr:
        return apply("+", self, other)

    def __radd__(self, other: float) -> Expr:
        return apply("+", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return apply("-", self, other)

    def __rsub__(self, other: float) -> Expr:
        return apply("-", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return apply("*", self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply("*", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return apply("/", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply("/", other, self)

    def __floordiv__(self, other: Operand) -> Expr:
        return apply("//", self, other)

    def __rfloordiv__(self, other: float) -> Expr:
        return apply("//", other, self)

    def __mod__(self, other: Operand) -> Expr:
        return apply("%", self, other)

    def __rmod__(self, other: float) -> Expr:
        return apply("%", other, self)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __abs__(self) -> Expr:
        return apply("abs", self)

    def __le__(self, other: Operand) -> Expr:
        return apply("<=", self, other)

    def __ge__(self, other: Operand) -> Expr:
        return apply(">=", self, other)

    def __lt__(self, other: Operand) -> Expr:
        return apply("<", self, other)

    def __gt__(self, other: Operand) -> Expr:
        return apply(">", self, other)

    def __eq__(self, other: Operand) -> Expr:  # type: ignore[override]
        return apply("==", self, other)

    def __ne__(self, other: Operand) -> Expr:  # type: ignore[override]
        return apply("!=", self, other)

    def __and__(self, other: Expr) -> Expr:
        return apply("and", self, other)

    def __or__(self, other: Expr) -> Expr:
        return apply("or", self, other)

    def __invert__(self) -> Expr:
        return apply("not", self)

    def __hash__(self) -> int:
        return id(self)

    def __bool__(self) -> bool:
        raise InputError(
            "an expression has no truth value until it meets an instance. Write (a < b) & (b < c) for "
            "a < b < c; &, | and ~ for and, or and not; minimum() and maximum() for min() and max()."
        )

    def named(self, name: str) -> Expr:
        """The same number, printed as `name` and defined beside the row."""
        return Named(checked_symbol(name), self)


Operand = Expr | float


@dataclass(frozen=True, eq=False)
class Number(Expr):
    _value: float

    @cached_property
    def _is_whole(self) -> bool:
        return isinstance(self._value, int)


@dataclass(frozen=True, eq=False)
class Index(Expr):
    """A dummy index, such as `Index("s1")` or `Index("d'")`. `index << set` lets it run over a set."""

    _name: str

    def __post_init__(self) -> None:
        checked_symbol(self._name)

    @cached_property
    def _free(self) -> frozenset[str]:
        return frozenset([self._name])

    def __lshift__(self, over: Set) -> Binder:
        if not isinstance(over, Set):
            raise InputError(f"{self._name} << ... needs a set, such as D, S, Range(1, 3) or out_arcs(i).")
        return Binder(self, over)


@dataclass(frozen=True, eq=False)
class Named(Expr):
    _name: str
    _body: Expr

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return (self._body,)


@dataclass(frozen=True, eq=False)
class Op(Expr):
    """Arithmetic (+ - * / // % neg abs min max), or one of `CONDITIONS`."""

    _op: str
    _args: tuple[Expr, ...]

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return self._args

    @cached_property
    def _is_whole(self) -> bool:
        return self._op != "/" and all(part._is_whole for part in self._args)


@dataclass(frozen=True, eq=False)
class Lookup(Expr):
    """A number from the instance, such as v(d)."""

    _table: Table
    _args: tuple[Expr, ...]

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return self._args

    @cached_property
    def _is_whole(self) -> bool:
        return self._table._whole


@dataclass(frozen=True, eq=False)
class Ref(Expr):
    """One variable. It is 0 where the variable does not exist, as for a slot outside the band."""

    _variable: Variable
    _args: tuple[Expr, ...]

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return self._args

    @cached_property
    def _has_variables(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class Reduce(Expr):
    """The sum, min or max of the body over a binder. Over an empty set each is 0."""

    _op: str
    _binder: Binder
    _body: Expr

    @property
    def _parts(self) -> tuple[Expr, ...]:
        return (*self._binder._parts, self._body)

    @cached_property
    def _free(self) -> frozenset[str]:
        return self._binder._free | (self._body._free - {self._binder._name})

    @cached_property
    def _is_whole(self) -> bool:
        return self._body._is_whole


class Set:
    """A set that an index can run over."""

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

    def _where(self, condition: Expr) -> Variable:
        """The same variable, existing only where the condition on its own indices holds."""
        *outer, last = self._forall
        return Variable(self._name, [*outer, last.where(condition)], upper=self._upper, says=self._says)

    def __getitem__(self, subscripts: Operand | tuple[Operand, ...]) -> Expr:
        args = subscripts if isinstance(subscripts, tuple) else (subscripts,)
        if len(args) != len(self._over):
            raise InputError(f"{self._name} takes [{_nouns(self._over)}], not {len(args)} subscripts.")
        return Ref(self, tuple(map(as_expr, args)))


def as_expr(value: object) -> Expr:
    if isinstance(value, Expr):
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        number = float(value)
        return Number(int(number) if number.is_integer() and abs(number) < 2**53 else number)
    raise InputError(f"{shown(value)} cannot be part of an expression. Use a finite number or an expression.")


def is_condition(value: object) -> bool:
    return isinstance(value, Op) and value._op in CONDITIONS


def apply(op: str, *operands: object) -> Expr:
    """The operation as a node, if it is linear in the variables and keeps numbers and conditions apart."""
    args = tuple(map(as_expr, operands))
    if any(is_condition(arg) != (op in ("and", "or", "not")) for arg in args):
        raise InputError(
            f"'{op}' mixes conditions and numbers. Put each comparison in brackets: (a < b) & (b < c)."
        )
    variable = [arg._has_variables for arg in args]
    linear = op in ("+", "-", "neg", "<=", ">=", "==") or (op == "/" and not variable[1])
    if any(variable) and not (linear or (op == "*" and not all(variable))):
        raise InputError(f"'{op}' of a variable is not linear. Use +, -, <=, >=, ==, and * or / by a number.")
    return Op(op, args)


def checked_symbol(name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]{1,20}[0-9]{0,3}'{0,3}", name):
        raise InputError(f"{shown(name)} cannot be a symbol. Use letters, then digits or primes: M, s2, d'.")
    return name


def _nouns(domains: Sequence[Domain]) -> str:
    return ", ".join(domain._noun for domain in domains)
