import csv
import re

import pytest

import rsaform
from support import SHARED, answers, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"
NODES_AND_ARCS = {
    "Airtel.gml": (16, 74),
    "Geant2012.graphml": (40, 122),
    "Nsfnet.gml": (13, 30),
    "nsf_network.txt": (14, 44),
    "nsfnet_chen.txt": (14, 44),
    "nsfnet_deeprmsa_directed.json": (14, 44),
    "nsfnet_deeprmsa_undirected.json": (14, 44),
    "topozoo-Abilene.json": (11, 28),
    "6n-9m-n6s9.txt": (6, 18),
}
OPTIMA = (
    list(csv.DictReader((DATA / "flexoptim/optima.csv").read_text().splitlines())) if DATA.is_dir() else []
)


@pytest.mark.parametrize(
    "path", sorted([*DATA.glob("graphs/*"), *DATA.glob("topologies/*.txt")]), ids=lambda path: path.name
)
def test_a_real_network_is_read_solved_and_drawn(path, tmp_path):
    network = rsaform.read(path, slots=20)
    expected = NODES_AND_ARCS.get(path.name) or tuple(
        map(int, re.match(r"(\d+)n-(\d+)m", path.name).groups())
    )
    assert (len(network.nodes), network.to_networkx().number_of_edges()) == expected
    instance = rsaform.generate(network, demands=5)
    result = rsaform.solve(instance, time_limit=60)
    rsaform.plot(instance, result, tmp_path / "plan.html")
    assert (tmp_path / "plan.html").read_text(encoding="utf-8").count("<tr tabindex") == 5


@pytest.mark.parametrize(
    ("row", "objective"),
    [
        pytest.param(row, objective, id=f"{row['demands']}-{objective}")
        for row in OPTIMA
        for objective in ("hops", "length", "max-slot")
        if row[objective]
    ],
)
def test_flexoptims_files_give_its_optima(row, objective):
    instance = rsaform.read(DATA / "flexoptim" / row["demands"], DATA / "flexoptim" / row["links"])
    result = rsaform.solve(instance, objective=objective, time_limit=120)
    assert (result.status, result.objective) == ("optimal", int(row[objective]))


@pytest.mark.parametrize("name", ["paper", "cuts", "loaded", "hard"])
def test_the_benchmark_files_have_what_their_names_say(name):
    for row in answers(name)[::4]:
        instance = rsaform.read(row["demands"], row["topology"])
        slots, largest, count = map(int, row["demands"].stem.split("_")[-3:])
        assert (instance.slots, len(instance.demands)) == (slots, count)
        assert max(demand.volume for demand in instance.demands) <= largest
