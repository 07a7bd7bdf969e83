"""`trimtab path` and `trimtab audit`."""

from typing import Annotated

from typer import Option

from trimtab.cli.output import OutputFlags
from trimtab.cli.scenario import ChangeFlags
from trimtab.cli.subject import SubjectFlags
from trimtab.v1.audit_pb2 import AuditRequest
from trimtab.v1.path_pb2 import TracePathRequest
from trimtab.views import audit as audit_view
from trimtab.views import path as path_view


def path(
    source: Annotated[str, Option("--from", metavar="ROUTER", help="Where the traffic starts.")],
    target: Annotated[
        str, Option("--to", metavar="TARGET", help="A router, address, prefix or set of exits.")
    ],
    flags: SubjectFlags,
    changes: ChangeFlags,
    output: OutputFlags,
    traffic_class: Annotated[
        str,
        Option(
            "--class", metavar="CLASS", help="The traffic's class, which a policy may single out."
        ),
    ] = "",
) -> None:
    """Show how one router reaches a target: every branch, the way back, and after failures."""
    scenario = flags.scenario(changes.changes())
    with flags.open() as subject:
        request = TracePathRequest(
            source=source,
            target=target,
            traffic_class=traffic_class,
            scenario=scenario,
            **subject.address,
        )
        if subject.client:
            trace = subject.client.path(request)
        else:
            from trimtab.analysis.path import trace_path

            trace = trace_path(subject.network, subject.traffic, request)
    subject.report(output, scenario, trace, path_view.describe(trace))


def audit(
    flags: SubjectFlags,
    changes: ChangeFlags,
    output: OutputFlags,
    silence: Annotated[
        list[str] | None,
        Option(
            metavar="KIND[:NAME]",
            help="Set aside a kind of finding, or one router's, link's or group's. Repeatable.",
        ),
    ] = None,
) -> None:
    """Find single points of failure and other weaknesses, the most traffic at stake first."""
    scenario = flags.scenario(changes.changes())
    with flags.open() as subject:
        if subject.client:
            request = AuditRequest(silence=silence, scenario=scenario, **subject.address)
            report = subject.client.audit(request)
        else:
            from trimtab.analysis.audit import report as auditing
            from trimtab.analysis.what_if import network_in

            network = network_in(scenario, subject.network)
            report = auditing.audit(network, subject.traffic, silence or ())
    subject.report(output, scenario, report, audit_view.describe(report))


COMMANDS = (path, audit)
