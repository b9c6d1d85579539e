"""The families that the group `recommended` names, each with its threshold ε for separation."""

RECOMMENDED: dict[str, float] = {"contiguityIneqs": 0.0, "symmContiguityIneqs": 0.1}
