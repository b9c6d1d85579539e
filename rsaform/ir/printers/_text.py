"""Formulas in ASCII, for a terminal."""

from collections.abc import Sequence
from typing import ClassVar

from rsaform.ir._family import Family
from rsaform.ir._sets import Binder, Domain, Relation, Table
from rsaform.ir._tree import Expr, Ref
from rsaform.ir.printers._notation import Notation
from rsaform.ir.printers._printer import ASCII_SPELLINGS, Binding, Printed


class PlainText(Notation):
    spellings: ClassVar = {
        **ASCII_SPELLINGS,
        "%": "{} mod {}",
        "congruent": "{} = {} (mod {})",
        "in": "{} in {}",
        "such that": ": ",
        "without": "{} \\ {{{}}}",
        "set": "{{{}}}",
        "size": "|{}|",
        "slots": "{{{}, ..., {}}}",
        "integers": "integers({}, {})",
    }

    def _index(self, name: str) -> str:
        return name

    def _domain(self, domain: Domain) -> str:
        return domain._name

    def _applied(self, function: Table | Relation, args: Sequence[str]) -> str:
        if function._latex == "#1":
            return args[0]
        if args:
            return f"{function._name}({', '.join(args)})"
        is_a_size = function._latex.startswith("|")
        return f"|{function._name.removeprefix('n')}|" if is_a_size else function._name

    def _ref(self, ref: Ref) -> str:
        return ref._variable._name + (f"[{','.join(map(self.text, ref._args))}]" if ref._args else "")

    def _reduction(self, op: str, binders: Sequence[Binder], body: Expr) -> Printed:
        over = "; ".join(": ".join(self._ranging(binder)) for binder in binders)
        return Printed(f"{op}({over}) {self.text(body, Binding.SUM)}", Binding.SUM)


def formula_lines(family: Family) -> list[str]:
    """The family's row, then its indices and its definitions, indented."""
    row, forall, where = PlainText.of_family(family)
    clauses = (("for", forall), ("where", where))
    return [row, *(f"    {word} {'; '.join(parts)}" for word, parts in clauses if parts)]
