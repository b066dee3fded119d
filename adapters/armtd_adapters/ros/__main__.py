"""`python -m armtd_adapters.ros`, for launch files that name an interpreter."""

import sys

from armtd_adapters.ros import main
from armtd_safety import ArmtdError

try:
    sys.exit(main())
except ArmtdError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)
