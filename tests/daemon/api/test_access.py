"""TLS, mutual TLS and tokens, on gRPC and HTTP alike."""

import base64
import socket
import ssl
from contextlib import suppress

import grpc
import pytest
import trustme
from grpc import StatusCode
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from tests.support.daemon import NO_SOLVERS
from tests.support.networks import network_of
from tests.support.tls import TLS, issue, new_authority
from trimtab.client import CallError, Client
from trimtab.config.loading import load_config
from trimtab.engine.access import Access, Credentials
from trimtab.engine.refusal import Refusal

READER, WRITER = "reader-" + "r" * 20, "writer-" + "w" * 20
NETWORK = f"[networks.core]\n{NO_SOLVERS}"
TOKENS = """
[auth.tokens.wall]
role = "reader"
env = "WALL_TOKEN"
[auth.tokens.pipeline]
role = "writer"
file = "writer.token"
"""


def over_grpc(daemon, **options):
    """The statuses of a read and of a write."""

    def status(call, *arguments):
        try:
            call(*arguments)
        except CallError as error:
            return error.code.name
        return "OK"

    with Client(daemon.grpc, **options) as client:
        return status(client.networks), status(client.push_snapshot, network_of(("a", "b", 1)))


def over_http(daemon, ca, token=None, certificate=None, key=None):
    context = ssl.create_default_context(cafile=ca)
    if certificate:
        context.load_cert_chain(certificate, key)
    headers = {"Content-Type": "application/json"}
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    push = b'{"snapshot": {"routers": [{"name": "a"}]}}'
    read, _ = daemon.get("/metrics", headers, context=context)
    return read, daemon.get("/api/v1/PushSnapshot", headers, push, context)[0]


def test_tokens_give_roles_and_a_reload_revokes_and_renews(
    serve, tmp_path, write, monkeypatch, cli
):
    new_authority(tmp_path)
    ca, config = tmp_path / "ca.pem", NETWORK + TLS + TOKENS
    monkeypatch.setenv("WALL_TOKEN", READER)
    token_file = write("writer.token", f"\ufeff{WRITER}\r\n")
    daemon = serve(config, wait_until_ready=False, ca=ca, token=WRITER)
    for token, by_grpc, by_http in [
        (None, ("UNAUTHENTICATED",) * 2, (401, 401)),
        (WRITER[:-1], ("UNAUTHENTICATED",) * 2, (401, 401)),
        (READER, ("OK", "PERMISSION_DENIED"), (200, 403)),
        (WRITER, ("OK", "OK"), (200, 200)),
    ]:
        assert over_grpc(daemon, ca=ca, token=token) == by_grpc
        assert over_http(daemon, ca, token) == by_http
    assert over_grpc(daemon, token=WRITER) == ("UNAVAILABLE",) * 2  # without TLS
    assert (
        cli("networks", "--server", daemon.grpc, "--ca", ca, "--token-file", token_file).code == 0
    )

    context = ssl.create_default_context(cafile=ca)
    browser = {"Authorization": "Basic " + base64.b64encode(f":{READER}".encode()).decode()}
    assert daemon.get("/metrics", browser, context=context)[0] == 200
    assert daemon.get("/healthz", context=context)[0] == 200
    with grpc.secure_channel(daemon.grpc, grpc.ssl_channel_credentials(ca.read_bytes())) as channel:
        with pytest.raises(grpc.RpcError) as refused:
            ProtoReflectionDescriptorDatabase(channel).get_services()
        assert refused.value.code() is StatusCode.UNAUTHENTICATED

    updates = daemon.client.subscribe()
    next(updates)
    new_authority(tmp_path)
    write("writer.token", WRITER.upper())
    daemon.reload(config)
    with pytest.raises(CallError, match="subscribe again"):
        next(updates)
    assert over_grpc(daemon, ca=ca, token=WRITER) == ("UNAUTHENTICATED",) * 2
    assert over_grpc(daemon, ca=ca, token=WRITER.upper()) == ("OK", "OK")
    assert over_http(daemon, ca, WRITER.upper()) == (200, 200)
    assert not any(secret in daemon.log.lower() for secret in (READER, WRITER[:-1]))


def test_mutual_tls_admits_only_listed_certificates_of_our_authority(serve, tmp_path):
    authority, ca = new_authority(tmp_path), tmp_path / "ca.pem"
    roles = 'client_ca = "ca.pem"\n[auth.certificates]\nwall = "reader"\npipeline = "writer"\n'
    daemon = serve(NETWORK + TLS + roles, wait_until_ready=False)
    for name, by_grpc, by_http in [
        ("unlisted", ("UNAUTHENTICATED",) * 2, (401, 401)),
        ("wall", ("OK", "PERMISSION_DENIED"), (200, 403)),
        ("pipeline", ("OK", "OK"), (200, 200)),
    ]:
        identity = issue(authority, tmp_path, name)
        assert over_grpc(daemon, ca=ca, **identity) == by_grpc
        assert over_http(daemon, ca, **identity) == by_http
    for stranger in ({}, issue(trustme.CA(), tmp_path, "pipeline")):
        assert over_grpc(daemon, ca=ca, **stranger) == ("UNAVAILABLE",) * 2
        with pytest.raises(OSError):
            over_http(daemon, ca, **stranger)


def test_no_reload_turns_authentication_off(serve, write):
    write("writer.token", WRITER)
    token = '[auth.tokens.pipeline]\nrole = "writer"\nfile = "writer.token"\n'
    daemon = serve(NETWORK + token, token=WRITER)
    for left in ("", "[auth]\n", "[auth.tokens]\n"):
        daemon.reload(NETWORK + token)
        assert over_grpc(daemon, token=WRITER) == ("OK", "OK")
        daemon.reload(NETWORK + left)
        for offered in (None, WRITER):
            assert over_grpc(daemon, token=offered) == ("UNAUTHENTICATED",) * 2
        assert daemon.get("/metrics")[0] == 401
    assert daemon.log.count("nobody gets in") == 3


def test_an_empty_table_means_nobody_from_the_start(tmp_path, write):
    new_authority(tmp_path)
    mutual = NETWORK + TLS + 'client_ca = "ca.pem"\n'

    def caller(config):
        access = Access(load_config(write("trimtab.toml", config)))
        return access.identify(Credentials(None, "anyone", access.client_ca, ""))

    assert caller(mutual).role == "writer"
    for empty in ("[auth]", "[auth.certificates]", "[auth.tokens]"):
        with pytest.raises(Refusal, match="lists nobody"):
            caller(mutual + empty)
    # The last token can be revoked beyond loopback too, where a file without any is refused.
    exposed = write("trimtab.toml", NETWORK + TLS + '[grpc]\nlisten = "192.0.2.1:8746"')
    assert Access(load_config(exposed, lists_callers=True)).admits_nobody


def test_a_replaced_authority_keeps_no_channel_stream_or_session(serve, tmp_path):
    new_authority(tmp_path)
    ca, old, new = tmp_path / "ca.pem", trustme.CA(), trustme.CA()
    old.cert_pem.write_to_path(tmp_path / "clients.pem")
    former, present = issue(old, tmp_path, "former"), issue(new, tmp_path, "present")
    config = NETWORK + TLS + 'client_ca = "clients.pem"\n'
    daemon = serve(config, wait_until_ready=False, ca=ca, **former)
    context = ssl.create_default_context(cafile=ca)
    context.load_cert_chain(former["certificate"], former["key"])

    def connect(session=None):
        plain = socket.create_connection(("127.0.0.1", daemon.http.rpartition(":")[2]), 60)
        return context.wrap_socket(plain, server_hostname="127.0.0.1", session=session)

    def is_served(connection):
        with suppress(OSError):
            connection.sendall(b"HEAD /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")
            return connection.recv(2**16).startswith(b"HTTP/1.1 200")
        return False

    updates = daemon.client.subscribe()
    next(updates)
    with connect() as kept_open:
        assert is_served(kept_open)
        session = kept_open.session
        with connect(session) as resumed:
            assert is_served(resumed) and resumed.session_reused

        new.cert_pem.write_to_path(tmp_path / "clients.pem")
        daemon.reload(config)
        with pytest.raises(CallError):
            daemon.client.push_snapshot(network_of(("a", "b", 1)))
        assert not is_served(kept_open)
    with pytest.raises(CallError):
        next(updates)
    daemon.until(lambda: daemon.log.count(f"for gRPC on {daemon.grpc}") == 2)
    with suppress(OSError), connect(session) as resumed:
        assert not is_served(resumed)
    assert over_grpc(daemon, ca=ca, **former) == ("UNAVAILABLE",) * 2
    daemon.client.close()  # or its back-off would be the next client's too
    assert over_grpc(daemon, ca=ca, **present) == ("OK", "OK")
    assert over_http(daemon, ca, **present) == (200, 200)

    daemon.reload(config + '[auth.certificates]\npresent = "reader"\n')
    assert over_grpc(daemon, ca=ca, **present) == ("OK", "PERMISSION_DENIED")
    daemon.reload(config)
    assert over_grpc(daemon, ca=ca, **present) == ("UNAUTHENTICATED",) * 2
