"""What alert rules look up for their annotations: the open plans, and where a person reads more."""

from urllib.parse import urlencode

from trimtab.api.exposition import Exposition, labels
from trimtab.core.naming import Hostnames
from trimtab.engine.daemon import Daemon

_LONGEST_SUMMARY = 500  # characters, since every label is kept in Prometheus's index


def alert_links(daemon: Daemon, scraped_at: str) -> bytes:
    """Unless the configuration says better, people reach the daemon where Prometheus does."""
    http, families = daemon.config.http, Exposition()
    base = (http.public_url or scraped_at).rstrip("/")
    own = labels(console_url=f"{base}/", runbook_url=http.runbook_url or f"{base}/runbooks")
    families.add("trimtab_info", "Where the console and the runbooks are.", [(own, 1)])
    for name, live in daemon.networks.items():
        plans = [plan for plan in daemon.board.open.values() if plan.network == name]
        hostnames = Hostnames(live.ledger.state.network if plans else None)
        for plan in plans:
            own = labels(
                network=name,
                kind=plan.kind,
                subject=plan.subject,
                id=plan.id,
                summary=hostnames.in_text(plan.summary)[:_LONGEST_SUMMARY],
                url=f"{base}/#{urlencode({'network': name, 'recommendation': plan.id})}",
            )
            meaning = "An open recommendation, with its summary and its page in the console."
            families.add("trimtab_recommendation_info", meaning, [(own, 1)])
    return families.encode()
