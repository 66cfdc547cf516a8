"""Put files on a disk without losing the ones that are there."""

import errno
import os
import shutil
from pathlib import Path


def save_files(files: dict[Path, bytes], *, overwrite: bool) -> None:
    """Unless `overwrite` is set, nothing is written if one of the files exists."""
    for path in files:
        if not overwrite and os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
    for path, content in files.items():
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        if overwrite and path.is_file():
            _replace(path.resolve(), content)
        else:
            with path.open("wb" if overwrite else "xb") as file:
                file.write(content)


def _replace(path: Path, content: bytes) -> None:
    """In one step, so that a full disk leaves the old file whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
