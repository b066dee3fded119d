"""A program written against a release keeps working."""

from pathlib import Path

from support.interface import facts

RELEASED = {line for line in Path(__file__).with_name("interface.txt").read_text().splitlines() if line[0] != "#"}


def test_all_that_was_released_is_still_there():
    now = facts()
    assert sorted(fact for fact in RELEASED - now if not fact.endswith("is required")) == []

    # A new argument of something that was released must have a default.
    required = [fact.removesuffix(" is required") for fact in now - RELEASED if fact.endswith("is required")]
    owners = {fact.rpartition("(")[0] or " ".join(fact.split()[:2]) + " -h": fact for fact in required}
    assert [fact for owner, fact in owners.items() if owner in RELEASED] == []
