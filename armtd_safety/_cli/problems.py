"""A folder of planning problems, and the folder that their answers go to."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from armtd_safety._errors import ArmtdError, InputError
from armtd_safety._io.documents import load_document

RESULTS = "results.json"
_PART = re.compile(r"(scene|request)(\d+)\.(yaml|yml|json)")


@dataclass(frozen=True)
class Problem:
    #: "<scenario>/NNNN".
    name: str
    scene: Path
    request: Path
    #: The upstream plan to filter; None to plan.
    plan: Path | None = None


def find_problems(folder: Path, plans: Path | None) -> tuple[list[Problem], list[str]]:
    """The problems under `folder`, and the names of those left out because `plans` has nothing for them."""
    for given in filter(None, (folder, plans)):
        if not given.is_dir():
            raise InputError(f"{given} is not a folder")
    parts: dict[str, dict[str, Path]] = {}
    for path in sorted(folder.rglob("*")):
        if match := _PART.fullmatch(path.name):
            name = (path.parent.relative_to(folder) / match[2]).as_posix()
            if (first := parts.setdefault(name, {}).setdefault(match[1], path)) != path:
                raise InputError(f"{first} and {path} are both the {match[1]} of one problem; remove one")
    if not parts:
        raise InputError(f"{folder} holds no problems; each is a sceneNNNN.yaml beside its requestNNNN.yaml")

    problems, planless = [], []
    for name, found in sorted(parts.items()):
        # Half a problem is kept, so that the results name its missing file.
        scene, request = (found.get(part, _file(folder, name, part, ".yaml")) for part in ("scene", "request"))
        plan = None if plans is None else _find_plan(plans, name)
        if plans is not None and plan is None:
            planless.append(name)
        else:
            problems.append(Problem(name, scene, request, plan))
    if not problems:
        raise InputError(f"{plans} has a plan for none of the problems, such as {answer_path(Path(), planless[0])}")
    return problems, planless


def answer_path(folder: Path, name: str) -> Path:
    return _file(folder, name, "trajectory", ".json")


def clear_answers(folder: Path, names: list[str]) -> None:
    """Remove what an earlier run wrote, and whatever else would pass for this run's answer to one of `names`."""
    stale = set(names)
    with suppress(ArmtdError):
        stale |= set(load_document(folder / RESULTS))
    (folder / RESULTS).unlink(missing_ok=True)
    for path in list(folder.rglob("trajectory*.json")):
        if (path.parent.relative_to(folder) / path.stem.removeprefix("trajectory")).as_posix() in stale:
            path.unlink()
    for name in names:  # the search above does not follow links to folders
        answer_path(folder, name).unlink(missing_ok=True)


def _file(folder: Path, name: str, part: str, suffix: str) -> Path:
    scenario, _, number = name.rpartition("/")
    return folder / scenario / f"{part}{number}{suffix}"


def _find_plan(plans: Path, name: str) -> Path | None:
    candidates = (_file(plans, name, "trajectory", suffix) for suffix in (".json", ".yaml", ".yml", ".csv"))
    return next((path for path in candidates if path.is_file()), None)
