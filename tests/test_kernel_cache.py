"""Compiled kernels are code, so they are cached only where no one else can write."""

import os
import tempfile

import numba
import pytest

from groundrain.support.compiled import kernel


def double(value):
    return 2 * value


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
@pytest.mark.parametrize(
    ("configured_mode", "private_mode", "used"),
    [(0o755, 0o700, ["configured"]), (0o777, 0o700, ["private"]), (0o777, 0o770, [])],
)
def test_a_shared_folder_is_passed_over(configured_mode, private_mode, used, tmp_path, monkeypatch):
    folders = {
        "configured": tmp_path / "c",
        "private": tmp_path / f"groundrain-kernels-{os.getuid()}",
    }
    for folder, mode in zip(folders.values(), (configured_mode, private_mode), strict=True):
        folder.mkdir()
        folder.chmod(mode)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folders["configured"]))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert kernel(double)(2) == 4
    assert [name for name, folder in folders.items() if any(folder.rglob("*.nbi"))] == used
