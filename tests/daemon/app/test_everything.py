"""Every source, solver and security setting at once, and every call of the service.

A new RPC needs a line in `REQUESTS`, and a new table of a network a place in `CONFIG`.
"""

import json
import shutil
import ssl
import time
import tomllib
from pathlib import Path
from typing import get_args

import grpc
import pytest
from google.protobuf import json_format
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from tests.support import exabgp, live
from tests.support.daemon import FREE_PORTS, PATIENCE_SECONDS, Daemon
from tests.support.tls import TLS, issue, new_authority
from trimtab.advisors import KINDS
from trimtab.api.methods import SERVICE
from trimtab.config.network import NetworkConfig
from trimtab.core.sections import Section

EXAMPLES = Path(__file__).parents[3] / "examples"
TOKEN = "t" * 20
SEARCH = {"seconds": 60, "iterations": 200}
JOB = {"name": "splice", "links": ["oslo>stockholm"]}
SOON, LATER = "2100-01-01T00:00:00Z", "2100-01-01T06:00:00Z"

# As JSON, in the order in which they are made. `network` is "nordic" unless it is given, and the
# `id` of a kind of recommendation stands for the open one's.
REQUESTS = {
    "ListNetworks": {},
    "GetNetworkState": {},
    "GetTimeline": {},
    "WhatIf": {"scenario": {"scale": 2}},
    "TracePath": {"source": "oslo", "target": "amsterdam"},
    "Audit": {},
    "Reconcile": {},
    "PlanCapacity": {"target": 0.5, "module_bps": 1e10, **SEARCH},
    "PlanDrain": {"links": ["oslo>stockholm"], **SEARCH},
    "PlanSteering": {"max_policies": 1, **SEARCH},
    "Forecast": {"hours": 2},
    "PlanCalendar": {"jobs": [{**JOB, "hours": 2, "earliest": SOON, "latest": LATER}], **SEARCH},
    "BookJobs": {"jobs": [{**JOB, "start": SOON, "end": LATER}]},
    "Solve": {},
    "ListRelayAssignments": {"relays": ["hamburg"]},
    "Subscribe": {},
    "ListRecommendations": {},
    "GetRecommendation": {"id": "weights"},
    "AcceptRecommendation": {"id": "weights"},
    "RejectRecommendation": {"id": "tunnels"},
    "PushSnapshot": {
        "network": "pushed",
        "snapshot": {"routers": [{"name": "a"}, {"name": "b"}]},
    },
    "PushTraffic": {
        "network": "pushed",
        "matrices": [{"routers": ["a", "b"], "sources": [0], "targets": [1], "rates_bps": [1]}],
    },
    "PushEvents": {
        "network": "pushed",
        "events": [{"time": "2026-01-01T00:00:00Z", "kind": "EVENT_KIND_ROUTER_UP", "router": "a"}],
    },
    "PushPolicies": {"network": "pushed", "policies": [{"headend": "a", "endpoint": "b"}]},
    "ForgetNetwork": {"network": "pushed"},
}

# A network has one origin of its topology and one of its traffic, so it takes three to use all.
CONFIG = f"""{FREE_PORTS}allowed_hosts = ["noc.example"]
{TLS}client_ca = "ca.pem"
[auth]
certificates = {{ wall = "reader" }}
tokens.pipeline = {{ role = "writer", file = "token" }}

[networks.nordic]
topology = ["ospf.txt", "interfaces.json"]
events = "events.jsonl"
flows.folder = "flows"
routers.vendor = "ios"
audit.silence = ["cut_link"]
doubts.silence = ["short_history"]
conventions.metric_ranges = ["*=1-5000"]
syslog = {{ udp = "0", tcp = "0", files = "syslog.log", timezone = "Europe/Oslo" }}
prometheus = {{ url = "PROMETHEUS", estimate = false, bearer_token.file = "token" }}
weights = {{ seconds = 2 }}
tunnels = {{ gateway = "amsterdam", sources = "management.csv", share = "0.05%" }}
steer = {{ seconds = 1 }}
relays = {{ enabled = true }}
discovery.interference = "interference.csv"

[networks.nordic.connectivity]
asn = "AS64496"
relationships = "upstreams/as-rel.txt"
destinations = "upstreams/destinations.csv"
candidates = "upstreams/candidates.csv"
budget = 1500

[networks.polled]
policies = "policies.csv"
poll = {{ command = ["cat", "ospf.txt"], inventory = "inventory.csv" }}
demands = "demands.csv"
weights.enabled = false
relays.enabled = false

[networks.fed]
bgp_ls.file = "bgp-ls.jsonl"
"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("everything") / "examples")
    (folder / "token").write_text(TOKEN)
    (folder / "syslog.log").touch()
    (folder / "policies.csv").write_text("headend,endpoint\noslo,amsterdam\n")
    (folder / "bgp-ls.jsonl").write_text(
        str(exabgp.triangle(exabgp.Log(time=time.time())).end_of_rib())
    )
    identity = issue(new_authority(folder), folder, "wall")
    counters = live.vector({("oslo", "TenGigabitEthernet0/0"): 1e9})
    with live.http_server(lambda *_: counters) as url:
        config = CONFIG.replace("PROMETHEUS", url)
        daemon = Daemon(folder, config + "[networks.pushed]\n", ca=folder / "ca.pem", **identity)
        try:
            yield daemon.start(wait_until_ready=False)
        finally:
            daemon.stop()


def test_every_table_and_every_call_is_listed():
    assert set(REQUESTS) == set(SERVICE.methods_by_name)
    tables = {
        name
        for name, field in NetworkConfig.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, Section)
    }
    assert not tables.difference(*tomllib.loads(CONFIG)["networks"].values())


def test_every_source_is_read_and_every_solver_runs(daemon):
    def all_are_read():
        sources = [source for network in daemon.client.networks() for source in network.sources]
        return all(source.healthy and source.HasField("last_success") for source in sources)

    def solves():
        results = daemon.client.state(network="nordic").summary.solves
        return {result.kind for result in results if result.outcome != "waiting"}

    daemon.until(all_are_read)
    daemon.until(lambda: solves() == set(KINDS))
    assert "failed" not in daemon.log and "Traceback" not in daemon.log


@pytest.mark.parametrize("name", REQUESTS)
def test_every_call_works_for_those_who_may_make_it(daemon, name):
    method, folder = SERVICE.methods_by_name[name], daemon.config_path.parent
    fields = {"network": "nordic"} if "network" in method.input_type.fields_by_name else {}
    fields |= REQUESTS[name]
    if fields.get("id") in KINDS:
        fields["id"] = daemon.recommendation(fields["id"], "nordic").id
    if name == "ForgetNetwork":
        daemon.reload(daemon.config_path.read_text().replace("[networks.pushed]", ""))
    request = json_format.ParseDict(fields, GetMessageClass(method.input_type)())
    ca, key, certificate = (folder / file for file in ("ca.pem", "wall.key", "wall.pem"))

    def refusal(token):
        pems = (path.read_bytes() for path in (ca, key, certificate))
        with grpc.secure_channel(daemon.grpc, grpc.ssl_channel_credentials(*pems)) as channel:
            metadata = [("authorization", f"Bearer {token}")] if token else []
            call = channel.unary_stream(f"/{SERVICE.full_name}/{name}")
            try:
                answer = next(call(request.SerializeToString(), PATIENCE_SECONDS, metadata))
            except grpc.RpcError as error:
                return error.code(), error.details()
        assert GetMessageClass(method.output_type).FromString(answer).ByteSize() == len(answer)
        return None, ""

    assert refusal("not the token")[0] is StatusCode.UNAUTHENTICATED
    if not method.GetOptions().idempotency_level:
        assert refusal(None)[0] is StatusCode.PERMISSION_DENIED
        assert refusal(TOKEN) == (None, "")
        return
    assert refusal(None) == (None, "")
    if not method.server_streaming:
        context = ssl.create_default_context(cafile=ca)
        context.load_cert_chain(certificate, key)
        headers, body = {"Content-Type": "application/json"}, json.dumps(fields).encode()
        status, answer = daemon.get(f"/api/v1/{name}", headers, body, context)
        assert status == 200, answer
