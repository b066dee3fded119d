"""`armtd completion`: a static script, so that pressing Tab starts no Python."""

from __future__ import annotations

import argparse

import shtab

from armtd_safety._cli.parser import build_parser


def run(args: argparse.Namespace) -> int:
    parser = build_parser()
    _offer_files(parser)
    print(shtab.complete(parser, args.shell))
    return 0


def _offer_files(parser: argparse.ArgumentParser) -> None:
    for action in parser._actions:
        if getattr(action, "is_path", False):
            vars(action)["complete"] = shtab.FILE
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                _offer_files(command)
