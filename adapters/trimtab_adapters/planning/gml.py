"""GML, as in the Topology Zoo. NetworkX's reader refuses repeated labels and parallel edges."""

import html
import re
from dataclasses import dataclass, field

from trimtab_adapters.document import Document
from trimtab_adapters.planning.attributes import AttributedGraph
from trimtab_adapters.spelling.values import quoted
from trimtab_model import Network

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_MAX_DEPTH = 50


@dataclass
class _Block:
    key: str
    line: int
    values: dict[str, str] = field(default_factory=dict)
    blocks: list["_Block"] = field(default_factory=list)


def is_gml(document: Document) -> bool:
    return re.search(r"(?<!\S)graph\s{0,99}\[", document.text[:4096]) is not None


def read_gml(document: Document) -> Network:
    top = next((block for block in _parse(document).blocks if block.key == "graph"), None)
    if top is None:
        raise document.error("there is no `graph [ ... ]`")
    directed = top.values.get("directed", "0") != "0"
    graph = AttributedGraph(document)
    for block in top.blocks:
        if block.key == "node":
            graph.add_node(block.values.pop("id", ""), block.values, block.line)
        elif block.key == "edge":
            ends = block.values.pop("source", ""), block.values.pop("target", "")
            graph.add_edge(ends, block.values, directed, block.line)
    return graph.network()


def _parse(document: Document) -> _Block:
    text = document.text
    open_blocks = [_Block("", 1)]
    key, line, counted = None, 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        line += text.count("\n", counted, match.start())
        counted = match.start()
        if token.startswith("#"):
            continue
        if key is None:
            if token == "]" and len(open_blocks) > 1:
                open_blocks.pop()
            elif token[0].isalpha() or token[0] == "_":
                key = token
            else:
                raise document.error(f"expected a key, found {quoted(token)}", line)
            continue
        if token == "[":
            if len(open_blocks) > _MAX_DEPTH:
                raise document.error(f"lists are nested more than {_MAX_DEPTH} deep", line)
            open_blocks[-1].blocks.append(block := _Block(key, line))
            open_blocks.append(block)
        elif token == "]" or token.count('"') == 1:
            raise document.error(f"{quoted(key)} has no value, or its quote is not closed", line)
        else:
            open_blocks[-1].values[key] = _unescape(token.strip('"')).strip()
        key = None
    if key is not None or len(open_blocks) > 1:
        raise document.error("the file ends before its last `]`: it is cut short", line)
    return open_blocks[0]


def _unescape(text: str) -> str:
    """Only whole entities, so that the `&reg` of `R&region` stays."""
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), text)
