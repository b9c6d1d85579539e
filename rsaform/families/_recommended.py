"""The families that the group `recommended` names, each with its threshold ε for separation.

`benchmarks/branch_and_cut.py --separate` measures a choice. The paper's best two are much better with the
equations beside them, which move the LP to a whole point in fewer rounds.
"""

RECOMMENDED: dict[str, float] = {
    "contiguityIneqs": 0.0,
    "symmContiguityIneqs": 0.0,
    "contiguityEqs": 0.0,
    "ppalSlotsToDst": 0.0,
    "ppalSlotsFromSrc": 0.0,
}

# The order in which pre-sorted strategies start: those, then the rest of the paper's table 2.
RANKING = (*RECOMMENDED, "symmetricalBFContiguity", "notBranchFromSrc", "farSlotsOff")
