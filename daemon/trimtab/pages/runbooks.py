"""The runbooks as a page of the daemon, so that an alert's link opens with nothing else set up."""

import re
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Runbooks · Trimtab</title>
<link rel="stylesheet" href="console/static/theme.css">
<link rel="stylesheet" href="console/static/runbooks.css">
<main>{}</main>
</html>
"""
_TO_ANOTHER_PAGE = re.compile(r"\[([^]]+)\]\(([\w-]+\.md)[^)]*\)")


@cache
def runbooks_page() -> str:
    """The rest of the manual is not served, so a link to it becomes the name of its file."""
    source = Path(__file__).with_name("runbooks.md").read_text(encoding="utf-8")
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    body = markdown.render(_TO_ANOTHER_PAGE.sub(r"\1 (`docs/\2`)", source))
    return _PAGE.format(re.sub(r"<h2>(\w+)", lambda h: f'<h2 id="{h[1].lower()}">{h[1]}', body))
