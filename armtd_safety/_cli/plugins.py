"""`armtd plugins`."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import redirect_stdout

from armtd_safety._cli.terminal import print_json, say
from armtd_safety._plugins.registry import Registry

_HEADINGS = {"backend": "Back ends", "plugin": "Plugins that failed"}


def run(args: Namespace) -> int:
    with redirect_stdout(sys.stderr):
        offers = Registry().listing()
    if args.json:
        fields = ("kind", "name", "plugin", "built_in", "unavailable")
        print_json([{field: getattr(offer, field) for field in fields} for offer in offers])
        return 0
    width = max((len(offer.name) for offer in offers), default=0)
    for kind in dict.fromkeys(offer.kind for offer in offers):
        say(_HEADINGS.get(kind, f"{kind.capitalize()}s"))
        for offer in offers:
            if offer.kind == kind:
                source = "built in" if offer.built_in else f"from {offer.plugin}"
                say(f"  {offer.name:{width}}  {source}{offer.unavailable and f'; unavailable: {offer.unavailable}'}")
    return 0
