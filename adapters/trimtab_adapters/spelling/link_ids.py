"""Link ids that are unique, readable and the same each time a file is read."""

from dataclasses import replace

from trimtab_adapters.spelling.wording import counted
from trimtab_model import Link


class LinkIds:
    def __init__(self) -> None:
        self._uses: dict[str, int] = {}
        self._renamed: list[str] = []

    def claim(self, source: str, target: str, label: str = "") -> str:
        """The file's own label, or else `SOURCE>TARGET`. Repeats get `#2`, `#3` and so on."""
        link_id = wanted = label or f"{source}>{target}"
        while link_id in self._uses:
            self._uses[wanted] += 1
            link_id = f"{wanted}#{self._uses[wanted]}"
        self._uses[link_id] = 1
        if label and link_id != label:
            self._renamed.append(link_id)
        return link_id

    def both_ways(self, link: Link, *, labelled: bool) -> tuple[Link, Link]:
        """A link and its mirror image as one circuit. The mirror of a label is `LABEL:reverse`."""
        forward = replace(link, circuit=link.id)
        link_id = self.claim(link.target, link.source, f"{link.id}:reverse" if labelled else "")
        return forward, replace(
            forward, id=link_id, source=link.target, target=link.source, interface="", address=""
        )

    @property
    def warnings(self) -> list[str]:
        if not self._renamed:
            return []
        count, example = len(self._renamed), self._renamed[0]
        return [f"{counted(count, 'link', 'repeat')} an id, so it is numbered, as in {example!r}"]
