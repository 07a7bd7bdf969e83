"""The column that says how many members a bundle has, in links tables and inventories."""

import re
from dataclasses import replace

from trimtab_adapters.tables.header import compounds
from trimtab_adapters.tables.reader import Column, Row
from trimtab_model.elements import MAX_MEMBERS
from trimtab_model.network import Network

COLUMN = Column("members", ("member_count", *compounds("lag bundle", "members size")), False)
_SEPARATOR = re.compile(r"[\s;,|]+")
_TIMES = re.compile(r"(\d{1,6}) ?[x*\N{MULTIPLICATION SIGN}] ?\d+ ?[a-z/]*", re.IGNORECASE)
_PORT = re.compile(r"[^\W\d]\S*\d|\d+(/\w+)+")


def members_of(row: Row, default: int = 1) -> int:
    """People write a number, `4x100G`, or the members' ports. A plain link has 0 or 1."""
    text = row.text("members")
    if text.casefold() in ("", "-", "n/a", "none"):
        return default
    if times := _TIMES.fullmatch(text):
        return max(1, int(times[1]))
    if all(map(_PORT.fullmatch, ports := _SEPARATOR.split(text))):
        return len(set(ports))
    if not 0 <= (count := row.integer("members")) <= MAX_MEMBERS:
        raise row.error(f"members must be from 1 to {MAX_MEMBERS:,}, not {count}")
    return max(1, count)


def with_members_both_ways(network: Network) -> Network:
    """Where each direction has a row, one of them may leave the number out."""
    links = list(network.links)
    for index, link in enumerate(network.links):
        if link.members > 1 and (other := network.reverse[index]) >= 0 and links[other].members < 2:
            links[other] = replace(links[other], members=link.members)
    return network if tuple(links) == network.links else replace(network, links=tuple(links))
