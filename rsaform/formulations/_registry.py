"""The formulations by name."""

from rsaform._errors import InputError, did_you_mean, shown
from rsaform.formulations._channel import Channel
from rsaform.formulations._compact import Compact
from rsaform.formulations._dsl_bf import DslBf
from rsaform.formulations._formulation import Formulation

FORMULATIONS: dict[str, Formulation] = {one.name: one for one in (DslBf(), Channel(), Compact())}


def formulation_named(name: str) -> Formulation:
    if str(name).lower() not in FORMULATIONS:
        raise InputError(
            f"unknown formulation {shown(name)}.{did_you_mean(name, FORMULATIONS)} "
            f"Choose from {', '.join(FORMULATIONS)}."
        )
    return FORMULATIONS[name.lower()]
