"""HTML for the reports and the viewer's panel. Whatever came from a user goes through `text`."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from armtd_safety._text import escaped
from armtd_safety._version import __version__

STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")

COLOURS = {
    "upstream": "#e08a1e",
    "filtered": "#2b6fd6",
    "marked": "#d92d20",
    "obstacle": "#b9c0c9",
    "robot": "#939daa",
    "reach": "#17a673",
    "changed": "#f2c94c",
    "braking": "#9b59d0",
}

# A second line of defence: were a name ever to get through as markup, it could neither run nor load anything.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def text(value: object) -> str:
    return html.escape(escaped(str(value)))


def badge(verdict: str, mood: str = "good") -> str:
    mood = {"refused": "bad", "rejected": "bad", "stopped": "partial"}.get(verdict, mood)
    return f'<span class="badge {mood}">{text(verdict)}</span>'


def panel(*parts: str) -> str:
    """A piece of the viewer's side panel."""
    return f'<div class="armtd panel">{"".join(parts)}</div>'


def key(colour: str, label: str) -> str:
    """One entry of a legend."""
    return f'<span class="key"><i style="background:{colour}"></i>{text(label)}</span>'


def bullets(lines: Iterable[object]) -> str:
    return f"<ul>{''.join(f'<li>{text(line)}</li>' for line in lines)}</ul>"


def table(heads: Sequence[str], lines: Iterable[Sequence[object]], kind: str = "") -> str:
    head = "".join(f"<th>{text(cell)}</th>" for cell in heads)
    body = "".join(f"<tr>{''.join(f'<td>{text(cell)}</td>' for cell in line)}</tr>" for line in lines)
    return f'<table class="{kind}">{head and f"<thead><tr>{head}</tr></thead>"}<tbody>{body}</tbody></table>'


def section(title: str, *parts: str) -> str:
    return f"<section><h2>{text(title)}</h2>{''.join(parts)}</section>" if any(parts) else ""


def page(title: str, *parts: str) -> str:
    """A whole document that needs no other file, and runs no script."""
    body = "\n".join(parts)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{text(title)}</title>
<style>{STYLE}</style>
</head>
<body class="armtd page">
{body}
<footer>Made by armtd-safety {__version__}.</footer>
</body>
</html>
"""
