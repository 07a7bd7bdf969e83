"""What one caller, or a stranger, can take from a real daemon under a cap on its memory."""

import gzip
import json
import resource
import threading
import zlib
from dataclasses import replace
from datetime import UTC, datetime

import grpc
import psutil
import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2

from tests.support import square
from tests.support.daemon import NO_SOLVERS, Daemon
from tests.support.networks import network_of
from trimtab.client import CallError
from trimtab.core import wire
from trimtab.v1 import service_pb2 as pb
from trimtab.v1.drain_pb2 import PlanDrainRequest
from trimtab.v1.service_pb2_grpc import TrimtabServiceStub
from trimtab.v1.simulation_pb2 import Scenario
from trimtab_adapters import Document
from trimtab_model import Igp, Prefix

WRITER, READER = "w" * 20, "r" * 20
NETWORKS = f"{square.FILES}{NO_SOLVERS}[networks.large]\n{NO_SOLVERS}"
CONFIG = NETWORKS + '[auth.tokens.pipeline]\nrole = "writer"\nfile = "writer.token"\n'
WITH_READER = CONFIG + '[auth.tokens.wall]\nrole = "reader"\nfile = "reader.token"\n'
PUSH = "/trimtab.v1.TrimtabService/PushEvents"
EMPTY_EVENTS = b"\x1a\x00" * 8_000_000


def bearer(token):
    return [("authorization", f"Bearer {token}")] if token else []


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    square.write_files(folder)
    (folder / "writer.token").write_text(WRITER)
    (folder / "reader.token").write_text(READER)
    daemon = Daemon(folder, WITH_READER, token=WRITER).start()
    process = psutil.Process(daemon.process.pid)
    process.rlimit(resource.RLIMIT_AS, (process.memory_info().vms + 3 * 2**30,) * 2)
    yield daemon
    daemon.stop()


@pytest.fixture
def channel(daemon):
    with grpc.insecure_channel(daemon.grpc) as channel:
        yield channel


def test_a_request_is_not_even_awaited_from_a_caller_who_may_not_make_it(channel):
    def held_back():
        sent.wait()
        yield from ()

    sent = threading.Event()
    reflection = "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"
    try:
        for path, token, status in [
            (PUSH, None, StatusCode.UNAUTHENTICATED),
            (PUSH, READER, StatusCode.PERMISSION_DENIED),
            ("/trimtab.v1.TrimtabService/Subscribe", None, StatusCode.UNAUTHENTICATED),
            (reflection, None, StatusCode.UNAUTHENTICATED),
            ("/grpc.health.v1.Health/Check", None, StatusCode.OK),
        ]:
            call = channel.stream_unary(path).future(held_back(), 60, bearer(token))
            assert call.code() is status
    finally:
        sent.set()


def test_health_can_be_watched_and_tells_a_known_caller_of_an_unknown_service(channel):
    watch = channel.unary_stream("/grpc.health.v1.Health/Watch")(b"", 60)
    assert health_pb2.HealthCheckResponse.FromString(next(watch)).status
    watch.cancel()
    unknown = health_pb2.HealthCheckRequest(service="other").SerializeToString()
    check = channel.unary_unary("/grpc.health.v1.Health/Check")
    assert check.future(unknown, 60, bearer(WRITER)).code() is StatusCode.NOT_FOUND


def test_a_writers_request_may_be_compressed_but_not_swell(daemon, channel):
    def push(data):
        call = channel.unary_unary(PUSH).future
        return call(data, 60, bearer(WRITER), compression=grpc.Compression.Gzip).code()

    event = wire.event_message(square.event("link_up"))
    good = pb.PushEventsRequest(network="core", events=[event] * 100).SerializeToString()
    assert push(good) is StatusCode.OK
    assert push(EMPTY_EVENTS) is push(bytes(65 * 2**20)) is StatusCode.RESOURCE_EXHAUSTED
    rows = Document("links.csv.gz", gzip.compress(b"source,target\n" + b"a,b\n" * 10**6))
    with pytest.raises(CallError, match="repeated too many times"):
        daemon.client.push_snapshot([rows], network="core")
    blank = Document("blank.gz", gzip.compress(b"\n" * 10**6))
    with pytest.raises(CallError, match="together, the files unpack"):
        daemon.client.push_snapshot([blank] * 100, network="core")


def test_so_may_an_http_body(daemon):
    def post(body, encoding, token=WRITER):
        headers = {"Content-Type": "application/json", "Content-Encoding": encoding}
        return daemon.get("/api/v1/WhatIf", headers | dict(bearer(token)), body)[0]

    good = b'{"network": "core"}'
    assert post(gzip.compress(good), "gzip") == post(zlib.compress(good), "deflate") == 200
    assert post(zlib.compress(good, wbits=-15), "deflate") == 200
    assert post(gzip.compress(good)[:-5], "gzip") == post(good, "gzip") == 400
    assert post(good, "br") == 415
    spaces = gzip.compress(good + b" " * 20_000_000)
    assert (post(spaces, "gzip"), post(spaces, "gzip", token=None)) == (413, 401)
    assert post(gzip.compress(b"[" + b"{}," * 10**6 + b"{}]"), "gzip") == 429


def test_one_readers_backlog_delays_nobody_else_and_ends_with_its_token(daemon, channel):
    def workers():
        return psutil.Process(daemon.process.pid).children()

    stub, drain = TrimtabServiceStub(channel), PlanDrainRequest(network="core", links=["a>b"])
    daemon.client.drain(drain)
    (stuck,) = workers()
    stuck.suspend()  # so that the reader's first plan takes for ever
    backlog = [stub.PlanDrain.future(drain, 120, bearer(READER)) for _ in range(17)]
    (refused,) = daemon.until(lambda: [call for call in backlog if call.done()])
    assert refused.code() is StatusCode.RESOURCE_EXHAUSTED
    # Even a time that has no history waits its turn before that is found out.
    past = pb.WhatIfRequest(network="core", at=wire.timestamp(datetime(2001, 1, 1, tzinfo=UTC)))
    assert stub.WhatIf.future(past, 60, bearer(READER)).code() is StatusCode.RESOURCE_EXHAUSTED

    assert daemon.client.what_if(Scenario(), network="core").max_utilization == 0.6
    assert daemon.client.drain(drain).after.max_utilization == 0.3
    daemon.reload(CONFIG)
    ends = {call.code() for call in backlog}
    assert ends == {StatusCode.RESOURCE_EXHAUSTED, StatusCode.UNAUTHENTICATED}
    daemon.until(lambda: not workers())
    daemon.reload(WITH_READER)


def test_the_state_of_100000_prefixes_comes_whole_and_of_one_moment(daemon, channel, cli):
    names = [f"{name}.point-of-presence.example.net" for name in "ab"]
    blocks = (f"{10 + n // 65536}.{n // 256 % 256}.{n % 256}.0/24" for n in range(100_000))
    prefixes = tuple(Prefix(prefix=block, router=names[1]) for block in blocks)
    network = replace(network_of((*names, 1)), igp=Igp(prefixes=prefixes))
    daemon.client.push_snapshot(network, network="large")
    token = daemon.config_path.with_name("writer.token")
    flags = ("--network", "large", "--server", daemon.grpc, "--token-file", token)
    shown = json.loads(cli("state", *flags, "--json").out)["snapshot"]["igp"]["prefixes"]
    assert [each["prefix"] for each in shown] == [each.prefix for each in prefixes]

    get, request = TrimtabServiceStub(channel).GetNetworkState, pb.GetNetworkStateRequest
    first = get(request(network="large"), 60, bearer(READER))
    daemon.client.push_snapshot(network_of(("a", "b", 1)), network="large")
    rest = get(request(network="large", page_token=first.next_page_token), 60, bearer(READER))
    assert sum(len(page.state.snapshot.igp.prefixes) for page in (first, rest)) == len(prefixes)
