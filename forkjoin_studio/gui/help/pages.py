"""The pages of the manual as HTML, with the anchors that their headings have on GitHub."""

import html
import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from markdown_it import MarkdownIt

from forkjoin_studio.data_files import DOCS

FIRST, LAST = ("tutorial", "recipes", "window", "models"), ("glossary", "benchmarks", "architecture")
"""The other pages stand between these, by name."""


class Section(NamedTuple):
    """A heading and the text up to the next one."""

    level: int
    title: str
    anchor: str
    text: str


class Page(NamedTuple):
    html: str
    sections: list[Section]


def rendered(markdown: str) -> Page:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens, lines = parser.parse(markdown), markdown.splitlines()
    starts = [index for index, token in enumerate(tokens) if token.type == "heading_open"]
    spans = [tokens[index].map or [0, 0] for index in starts]
    sections: list[Section] = []
    seen: Counter[str] = Counter()
    for index, span, following in zip(starts, spans, [*spans[1:], [len(lines)]], strict=False):
        title = "".join(part.content for part in tokens[index + 1].children or ())
        slug = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
        anchor = f"{slug}-{seen[slug]}" if seen[slug] else slug
        seen[slug] += 1
        tokens[index].attrSet("id", anchor)
        sections.append(Section(int(tokens[index].tag[1]), title, anchor, "\n".join(lines[span[1] : following[0]])))
    return Page(parser.renderer.render(tokens, parser.options, {}), sections)


@cache
def page(name: str) -> Page:
    """A file of the manual. One that is not Markdown is shown as it is."""
    text = (DOCS / name).read_text(encoding="utf-8")
    return rendered(text) if name.endswith(".md") else Page(f"<pre>{html.escape(text)}</pre>", [])


def page_names() -> list[str]:
    """In the order of the table of contents."""
    stems = sorted(path.stem for path in DOCS.glob("*.md"))
    ordered = [*FIRST, *(stem for stem in stems if stem not in FIRST + LAST), *LAST]
    return [f"{stem}.md" for stem in ordered if stem in stems]
