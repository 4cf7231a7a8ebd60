"""Where the product's own files are: installed, frozen or in a checkout."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent


def resource_path(name: str) -> Path:
    """A file of `resources/`, which a wheel holds inside the package and a checkout beside it."""
    inside = _PACKAGE / "resources"
    return (inside if inside.is_dir() else _PACKAGE.parent / "resources") / name


def manual_dir() -> Path:
    """The manual's pages."""
    installed = resource_path("manual")
    return installed if installed.is_dir() else _PACKAGE.parent / "docs"


def cache_dir() -> Path:
    """Holds only what can be computed again."""
    return Path(os.environ.get("IONODESK_CACHE_DIR") or platformdirs.user_cache_dir("ionodesk", False))


def state_dir() -> Path:
    """The window's layout, recent files and autosaves."""
    return Path(os.environ.get("IONODESK_STATE_DIR") or platformdirs.user_state_dir("ionodesk", False))
