"""Two families of one's own: `rsaform audit examples/my_cuts.py`, then `--cuts examples/my_cuts.py`."""

from rsaform.ir import D, E, Family, Kind, S, d, e, mirror_slots, s, u, v

rises_from_the_edge = Family(
    "risesFromTheEdge",
    Kind.VALID,
    forall=[d << D, e << E, s << S.between(1, v(d) - 1)],
    row=u[d, e, s] <= u[d, e, s + 1],
    says="A run that starts below slot v(d) goes on at least to that slot.",
)
falls_to_the_edge = mirror_slots(rises_from_the_edge, "fallsToTheEdge")
