"""The `armtd` command. Each command imports what it needs when it runs, so that `armtd certify` starts fast."""
