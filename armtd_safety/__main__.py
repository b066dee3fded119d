"""`python -m armtd_safety` is the `armtd` command."""

from armtd_safety._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
