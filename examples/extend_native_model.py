"""Add a rule of your own to the library's model, solve it by hand, and read the plan back."""

from pathlib import Path

import rsaform

instance = rsaform.read(Path(__file__).with_name("triangle.json"))
native = rsaform.formulate(instance).to("highs")
highs, u = native.model, native.u

# Keep slots 1 to 3 free on every arc out of C.
out_of_c = {arc for arc, (tail, _) in native.arcs.items() if tail == "C"}
highs.addConstr(highs.qsum(x for (_, arc, slot), x in u.items() if arc in out_of_c and slot <= 3) == 0)
highs.run()

for lightpath in native.decode():
    print(" > ".join(lightpath.nodes), f"slots {lightpath.first_slot}-{lightpath.last_slot}")
