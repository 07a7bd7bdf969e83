"""Link-state databases, as routers print them.

A vendor's module in `ospf` or `isis` reads text into the forms in `records`, with the help of
`parsing`. Those two packages turn the records into the nodes of each area or level, `assembly`
makes the network, and `borders` infers from the summaries what the border routers do. `doubts`
finds what the network leaves out.
"""

from collections.abc import Sequence
from types import ModuleType

from trimtab_adapters.document import Document
from trimtab_adapters.lsdb import formats
from trimtab_adapters.lsdb.doubts.unmodelled import has_repair_paths, signs_in, with_signs
from trimtab_adapters.lsdb.formats import Format
from trimtab_adapters.lsdb.isis import network as isis
from trimtab_adapters.lsdb.ospf import network as ospf
from trimtab_adapters.lsdb.parsing.terminal import clean_lines, without_noise
from trimtab_adapters.lsdb.records import Database, LsaKind
from trimtab_adapters.lsdb.unread import is_unread, refuse_unread
from trimtab_model import InputError, Network
from trimtab_model.bulk import in_bulk
from trimtab_model.errors import located, unknown

__all__ = ["FORMATS", "detect", "is_database", "read_lsdb", "refuse_unread"]

_BY_NAME = {format.name: format for format in formats.ALL}
FORMATS: tuple[str, ...] = tuple(_BY_NAME)
# By the end of a format's name. Cisco's layouts are shared by several systems.
_VENDORS = {"sros": "sr-os"} | {name: name for name in ("frr", "junos", "eos", "vrp", "routeros")}
# Characters. Most databases show at once, and large files of other kinds are passed on quickly.
_DETECTED_WITHIN = (2**16, 2**23)


def detect(document: Document) -> str | None:
    """The format's name. Output without links is claimed too: reading it says what to run."""
    for size in _DETECTED_WITHIN:
        text = without_noise(document.text[:size])
        found = next((format.name for format in formats.ALL if format.is_in(text)), None)
        if found or len(document.text) <= size:
            return found
    return None


def is_database(document: Document) -> bool:
    """Also one that is not read, lest a looser format take it and give a misleading error."""
    return detect(document) is not None or is_unread(document.text[: _DETECTED_WITHIN[0]])


@in_bulk()
def read_lsdb(
    documents: Sequence[Document], format: str | None = None, area: str | None = None
) -> Network:
    """The whole network or one `area`, from any number of commands in any number of files."""
    if format is not None and format not in _BY_NAME:
        raise unknown("format", format, FORMATS)
    if not documents:
        raise InputError("no link-state database was given")
    database = Database()
    found = [used for document in documents for used in _parse(document, format, database)]
    with located(", ".join(document.name for document in documents)):
        usable = [used for used in found if _protocol(used).has_routers(database)]
        if not usable:
            refuse_unread(documents[0])
            cause = _why_no_links(without_noise(documents[0].text), database, found[0])
            raise InputError(f"{cause}; give the output of {found[0].commands}")
        if len({_protocol(used) for used in usable}) > 1:
            choices = " or ".join(dict.fromkeys(used.name for used in usable))
            raise InputError(f"there is both OSPF and IS-IS here; choose with --format {choices}")
        commands = usable[0].commands
        network: Network = _protocol(usable[0]).network_of(database, area, commands)
        if not network.routers:
            raise InputError(f"every router in this area has been withdrawn; run {commands} again")
        signs = signs_in(document.text for document in documents)
        signs.repair_paths = has_repair_paths(database)
        return with_signs(network, signs)


def _protocol(format: Format) -> ModuleType:
    return ospf if format.name.startswith("ospf") else isis


def _parse(document: Document, format: str | None, database: Database) -> list[Format]:
    text = without_noise(document.text)
    found = [_BY_NAME[format]] if format else [f for f in formats.ALL if f.is_in(text)]
    if not found and not text.strip():
        raise document.error("the file is empty")
    if not found:
        refuse_unread(document)
        raise document.error(f"this is not a link-state database ({', '.join(FORMATS)})")
    lines = clean_lines(text)
    database.vendors[document.name] = _VENDORS.get(found[0].name.partition("-")[2], "")
    for parser in dict.fromkeys(parser for used in found for parser in used.parsers):
        parser(document.name, lines, database)
    return found


def _why_no_links(text: str, database: Database, format: Format) -> str:
    if not format.is_in(text):
        return f"this is not a database in {format.name} format"
    if "-database-information" in text or "TABLE_" in text:
        return "this vendor's XML and JSON are not read"
    if format.name == "isis-frr" and '"lsp' in text and not database.lsps:
        return "this older FRR's IS-IS JSON leaves LSPs out"
    if any(lsa.kind is LsaKind.ROUTER for lsa in database.lsas):
        return "every router LSA here is at MaxAge or cut short"
    if database.lsas and "OSPFv3 " not in text:
        return "there are no router LSAs here, and only they describe the links"
    if database.hostnames and not database.lsps:
        return "there are no LSPs here, and only they describe the links"
    if "OSPFv3 " in text and format.name == "ospf-cisco":
        return "this OSPFv3 output has no router LSAs (type `ospfv3` for `ip ospf`)"
    return "this is the summary of a database, or an empty one, and has no links"
