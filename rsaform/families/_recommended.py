"""The families that the group `recommended` names, each with its threshold ε for separation."""

RECOMMENDED: dict[str, float] = {"contiguityIneqs": 0.0, "symmContiguityIneqs": 0.1}

# The order in which pre-sorted strategies start: the paper's table 2, then the other family of its table 1.
RANKING = (
    "contiguityIneqs",
    "symmContiguityIneqs",
    "symmetricalBFContiguity",
    "notBranchFromSrc",
    "farSlotsOff",
    "ppalSlotsToDst",
    "contiguityEqs",
)
