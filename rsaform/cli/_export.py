"""`rsaform export`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rsaform._errors import counted
from rsaform.cli._inputs import instance_input
from rsaform.cli._model_options import FAMILIES_HELP, model_options
from rsaform.cli._progress import progress_bar
from rsaform.cli._terminal import say

if TYPE_CHECKING:
    from rsaform.problem._instance import Instance


@click.command("export", short_help="Write a model file with the cuts you choose.")
@instance_input
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="Ends in .mps, .lp, .mps.gz, .lp.gz, .mod or .tex."
)
@model_options
@click.option(
    "--user-cuts",
    multiple=True,
    metavar="A,B",
    help=f"Families for the optional cut pool of Gurobi and CPLEX: {FAMILIES_HELP}.",
)
def command(instance: "Instance", output: str, user_cuts: tuple[str, ...], **options: Any) -> None:
    """Write the formulation of INSTANCE, with just the families you name, for any solver to read."""
    from rsaform._model import formulate
    from rsaform.families._catalogue import resolve_families
    from rsaform.formats.writers._model_files import model_format, user_cut_advice, write_model
    from rsaform.search._shortcuts import simple_infeasibility

    began = time.monotonic()
    model_format(output)
    pool = resolve_families(user_cuts)
    compiled = formulate(instance, **options)._compiled
    with progress_bar("Writing") as progress:
        written = write_model(compiled, output, pool, progress)
    if reason := simple_infeasibility(instance):
        say(f"warning: the instance is infeasible. {reason}")
    if not compiled.is_exact:
        say(
            "note: without exactlyVdFromV, DSL-BF is not exact: a solution may split a demand. Add it to --cuts."
        )
    for advice in user_cut_advice(pool):
        say(f"note: {advice}")
    sizes = [] if written is None else list(map(counted, written, ("column", "row", "nonzero")))
    say(f"Wrote {output}: {', '.join([*sizes, _file_size(output)])}, in {time.monotonic() - began:.1f} s.")


def _file_size(path: str) -> str:
    size = Path(path).stat().st_size
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:.1f} kB"
