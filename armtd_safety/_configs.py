"""Where the package's data files are."""

from pathlib import Path

_INSTALLED = Path(__file__).parent / "configs"

#: Inside the package once installed, and beside it in a checkout.
CONFIGS = _INSTALLED if (_INSTALLED / "profiles").is_dir() else Path(__file__).parent.parent / "configs"
