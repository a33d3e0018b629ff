"""The list of a package's public names, which its imports already give."""

from types import ModuleType


def public_names(names: dict[str, object]) -> list[str]:
    """Return the names that are neither private nor those of modules."""
    return sorted(k for k, v in names.items() if k[0] != "_" and not isinstance(v, ModuleType))
