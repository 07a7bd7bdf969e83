"""`trimtab reconcile`."""

from trimtab.cli.loads import with_counters
from trimtab.cli.output import OutputFlags
from trimtab.cli.subject import SubjectFlags
from trimtab.v1.counters_pb2 import ReconcileRequest
from trimtab.v1.simulation_pb2 import Scenario
from trimtab.views import reconcile as view
from trimtab_model import InputError


def reconcile(flags: SubjectFlags, output: OutputFlags) -> None:
    """Compare interface counters with the model, and say why they differ."""
    if flags.topology and flags.loads is None:
        raise InputError("this command needs counters: give --loads FILE")
    if not flags.topology and flags.scale != 1:
        raise InputError("--scale goes with topology files; give those too, or drop it")
    with flags.open(needs_traffic=True, with_background=False) as subject:
        if subject.client:
            result = subject.client.reconcile(ReconcileRequest(**subject.address))
        else:
            from trimtab.analysis.counters.gaps import counters_of
            from trimtab.analysis.counters.reconciling import reconciliation
            from trimtab_solvers.reconcile.comparison import best_comparison

            network = subject.network
            loads, series = flags.reading(network, subject.traffic)
            nearest = best_comparison(network, series, loads)
            result = reconciliation(network, nearest.traffic, loads)
            counters = counters_of(network, nearest, None)
            subject = subject._replace(network=with_counters(network, counters))
    subject.report(output, Scenario(), result, view.describe(result))


COMMANDS = (reconcile,)
