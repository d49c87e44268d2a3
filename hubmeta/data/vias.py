"""The stops of a route in one cell, such as `A > B`."""

import re
from collections.abc import Iterable

from hubmeta.data.labels import NodeIndex

_NEEDS_QUOTES = re.compile(r'^"|(^|\s)>(\s|$)')
_STOP = re.compile(r'(?:"((?:[^"]|"")*)"|(.+?))(?:\s+>\s+|$)', re.DOTALL)


def via_text(labels: Iterable[str]) -> str:
    """A label that could be taken for several stops is put in quotes."""
    return " > ".join(_quoted(label) if _NEEDS_QUOTES.search(label) else label for label in labels)


def via_labels(text: str, nodes: NodeIndex) -> list[str]:
    """The reverse of `via_text`. A `>` with no spaces parts two stops, unless it is in a label."""
    labels = []
    for quoted, bare in _STOP.findall(text):
        if quoted or bare in nodes:
            labels.append(bare or quoted.replace('""', '"'))
        else:
            labels += filter(None, map(str.strip, bare.split(">")))
    return labels


def _quoted(label: str) -> str:
    return '"' + label.replace('"', '""') + '"'
