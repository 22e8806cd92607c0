"""Libraries that come with an extra of the package."""

from importlib.util import find_spec

from ..errors import GroundrainError


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Refuse `purpose`, naming the extra to install, if one of its modules is missing."""
    if missing := [name for name in modules if not _is_installed(name)]:
        raise GroundrainError(
            f"{purpose} needs {' and '.join(missing)}, from the extra groundrain[{extra}]. "
            f"In groundrain's folder, run: pip install '.[{extra}]'"
        )


def _is_installed(name: str) -> bool:
    try:
        return find_spec(name) is not None
    except ImportError:
        return False
