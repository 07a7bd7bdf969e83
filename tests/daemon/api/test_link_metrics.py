from prometheus_client.parser import text_string_to_metric_families

from tests.support.networks import network_of, traffic_of
from trimtab.api.exposition import Exposition
from trimtab.api.link_metrics import add_links
from trimtab.core.state import State
from trimtab.engine.assessing.assessment import Assessment
from trimtab_model.routing import simulate


def test_the_client_library_reads_back_any_name_from_several_networks():
    odd = 'a"} 9\n\\n é'
    network = network_of((odd, "b", 1))
    state = State(topology=network, measured_bps={f"{odd}>b": 48, "gone": 1})
    loaded = Assessment(state, simulate(network, traffic_of((odd, "b", 40))))
    exposition = Exposition()
    add_links(exposition, "one", loaded)
    add_links(exposition, "no traffic", Assessment(state))
    families = list(text_string_to_metric_families(exposition.encode().decode()))
    assert [len(family.samples) for family in families] == [4, 2, 2, 1, 1]
    assert [family.samples[0].value for family in families] == [1, 0.4, 0, 5, 6]
    wanted = {"network": "one", "link": f"{odd}>b", "source": odd, "target": "b"}
    assert all(family.samples[0].labels == wanted for family in families)
