"""Atomic writes and versioned JSON documents."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import GroundrainError

FORMAT_VERSION = 1

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Refuse a hopeless output path before any work is spent on it."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise GroundrainError(f"Cannot write {target}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise GroundrainError(
            f"Cannot write {target}: the folder {target.parent} does not exist. Create it first."
        )
    return target


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    target = check_writable(path).resolve()
    scratch = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}.partial{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise GroundrainError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check the free space and the folder's permissions."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def check_format_version(version: Any, source: object, newest: int = FORMAT_VERSION) -> None:
    """Refuse what a later groundrain wrote, rather than misread it."""
    if str(version).removesuffix(".0") not in map(str, range(1, newest + 1)):
        raise GroundrainError(
            f"{source} has format version {version}, and this groundrain reads up to version "
            f"{newest}. Upgrade groundrain."
        )


def save_document(path: PathLike, kind: str, content: dict[str, Any]) -> None:
    """Write `content` as JSON, labelled with its kind and the format version."""
    document = {"groundrain": kind, "format_version": FORMAT_VERSION, **content}
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


def load_document(path: PathLike, kind: str) -> dict[str, Any]:
    """Read what `save_document` wrote, in any Unicode encoding an editor may have left."""
    remedy = f"Give a {kind} file saved by groundrain."
    try:
        document = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise GroundrainError(f"Cannot read {path}: {error.strerror}. {remedy}") from error
    except ValueError as error:
        raise GroundrainError(f"{path} is not valid JSON ({error}). {remedy}") from error
    if not isinstance(document, dict) or document.pop("groundrain", None) != kind:
        raise GroundrainError(f"{path} is not a groundrain {kind} file. {remedy}")
    check_format_version(document.pop("format_version", None), path)
    return document
