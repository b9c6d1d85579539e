"""Families of rows and whole programs, validated once when they are made."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from functools import cached_property

from rsaform._errors import InputError, blaming, shown
from rsaform.ir._functions import binders_in
from rsaform.ir._sets import Binder, Domain, Members, Range, Slots, Variable
from rsaform.ir._tree import Expr, Index, Lookup, Named, Op, Reduce, Ref

# Row names must stay under the 100 characters that every LP reader takes.
_LONGEST_NAME = 40
_MOST_INDICES = 8

Scope = Mapping[str, Domain | None]


class Kind(StrEnum):
    """`VALID` holds at every 0/1 point of DSL-BF. `OPTIMALITY` holds for every plan."""

    VALID = "valid"
    OPTIMALITY = "optimality"


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """One row for each tuple of `forall`. `says` is a sentence on its meaning, `origin` where it is from."""

    name: str
    kind: Kind
    forall: Sequence[Binder]
    row: Expr
    _: KW_ONLY
    says: str = ""
    group: str = "own"
    origin: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or len(self.name) > _LONGEST_NAME or not _is_name(self.name):
            raise InputError(
                f"{shown(self.name)} cannot name a family. Use up to {_LONGEST_NAME} ASCII letters and "
                "digits, starting with a letter; an underscore must be followed by a letter."
            )
        with blaming(f"family {self.name}"):
            if self.kind not in list(Kind):
                raise InputError("its kind must be Kind.VALID or Kind.OPTIMALITY.")
            object.__setattr__(self, "kind", Kind(self.kind))
            object.__setattr__(self, "forall", binders_in(self.forall))
            self._validate()

    def __repr__(self) -> str:
        return f"<Family {self.name}: {self.kind}>"

    @property
    def _sense(self) -> str:
        assert isinstance(self.row, Op)
        return self.row._op

    @cached_property
    def _difference(self) -> Expr:
        """The left side less the right."""
        left, right = self.row._parts
        return left - right

    def _validate(self) -> None:
        if (
            not isinstance(self.row, Op)
            or self.row._op not in ("<=", ">=", "==")
            or not self.row._has_variables
        ):
            raise InputError("its row must compare variables by <=, >= or ==, such as u[d, e, s] <= 1.")
        if len(self.forall) > _MOST_INDICES:
            raise InputError(f"forall has more than {_MOST_INDICES} indices. Split the family.")
        scope: Scope = {}
        for binder in self.forall:
            scope = _bind(binder, scope)
        _domain_of(self.row, scope)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost` over the variables, subject to the rows. Still symbolic: it holds no instance."""

    variables: tuple[Variable, ...]
    cost: Expr
    rows: tuple[Family, ...]


def _is_name(name: str) -> bool:
    return all(re.fullmatch("[A-Za-z][A-Za-z0-9]*", word) for word in name.split("_"))


def _bind(binder: Binder, scope: Scope) -> Scope:
    if binder._name in scope:
        raise InputError(f"the index {binder._name} is bound twice. Use another index for the inner set.")
    if any(part._has_variables for part in binder._parts):
        raise InputError(
            f"the set of {binder._name} depends on a variable. Sets may use only indices and data."
        )
    members = binder._set
    if isinstance(members, Members):
        _expect(members._key, members._relation._over, scope, members._relation._name)
    elif isinstance(members, Range):
        for end in members._parts:
            _domain_of(end, scope)
            if not end._is_whole:
                raise InputError(f"the range of {binder._name} needs whole ends. Divide with //.")
    inner = {**scope, binder._name: members._domain}
    if binder._condition is not None:
        _domain_of(binder._condition, inner)
    return inner


def _domain_of(expr: Expr, scope: Scope) -> Domain | None:
    """What kind of thing the expression stands for. Checking it keeps every look-up within its table."""
    match expr:
        case Index():
            if expr._name not in scope:
                raise InputError(f"the index {expr._name} is not bound. Put it in forall or in a Sum.")
            return scope[expr._name]
        case Named():
            if expr._has_variables:
                raise InputError(
                    f"{expr._name} names an expression with variables. Name only numbers and sets."
                )
            return _domain_of(expr._body, scope)
        case Lookup():
            for arg, domain in zip(expr._args, expr._table._over, strict=True):
                _expect(arg, domain, scope, expr._table._name)
            return expr._table._yields
        case Ref():
            for arg, domain in zip(expr._args, expr._variable._over, strict=True):
                _expect(arg, domain, scope, expr._variable._name)
        case Reduce():
            _domain_of(expr._body, _bind(expr._binder, scope))
        case Op():
            for part in expr._args:
                _domain_of(part, scope)
            if expr._op in ("//", "%", "congruent") and not expr._is_whole:
                raise InputError(f"'{expr._op}' needs whole numbers.")
    return None


def _expect(arg: Expr, wanted: Domain, scope: Scope, user: str) -> None:
    found = _domain_of(arg, scope)
    if arg._has_variables:
        raise InputError(f"{user} is given a variable where its {wanted._noun} belongs.")
    if found is not wanted and not (isinstance(wanted, Slots) and found is None and arg._is_whole):
        given = "a number" if found is None else f"a member of {found._name}"
        raise InputError(
            f"{user} is given {given} where its {wanted._noun} belongs. Check the order of its indices."
        )
