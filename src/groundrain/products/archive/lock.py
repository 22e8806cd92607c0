"""One run at a time on a store."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ...errors import GroundrainError


@contextmanager
def sole_writer(store: Path) -> Iterator[None]:
    """Hold the system's lock on a file beside the store. It ends with the process, however."""
    marker = store.with_name(f".{store.name}.lock")
    after_a_kill, lock = marker.exists(), FileLock(marker, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise GroundrainError(
            f"{store} is in use by another run. Run again when that has finished."
        ) from None
    except OSError as error:
        raise GroundrainError(
            f"Cannot lock {store}: {error.strerror}. Check the permissions of {store.parent}."
        ) from error
    try:
        if after_a_kill and (store / "status" / "zarr.json").exists():
            for half_written in store.rglob("*.partial"):  # Zarr's scratch files
                half_written.unlink()
        yield
    finally:
        with suppress(OSError):
            marker.unlink()
        lock.release()
