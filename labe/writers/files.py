"""Writing files so that nothing is lost."""

import os
import re
import shutil
import stat
from collections.abc import Iterable
from pathlib import Path

from labe.errors import LabeError


def _identity(file: Path | int) -> tuple[int, int] | None:
    """The device and inode of a regular file, which are the same under each of its names; None for anything else."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def protect(target: Path, inputs: Iterable[Path | int]) -> None:
    """Refuse to write over a file that the result is read from. An input is a path, or a descriptor."""
    if (identity := _identity(target)) and identity in map(_identity, inputs):
        raise LabeError("this file is an input, and writing would replace it; choose another name", str(target))


def _descriptor(path: Path) -> int | None:
    """The open stream that the path names, as /dev/stdout and /dev/fd/3 do, or that the shell has sent to it."""
    if named := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", os.path.abspath(path)):
        return int(named[1])
    identity = _identity(path)
    return next((number for number in (1, 2) if identity and identity == _identity(number)), None)


def replace_file(path: Path, content: str | bytes) -> None:
    """Writes a file atomically, so that a failure leaves the old one. A stream or a device is written to directly."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if (descriptor := _descriptor(path)) is not None:
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
            return
        if path.exists() and not path.is_file():  # a pipe or a device
            path.write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".labe-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cause = "a file stands where a folder is needed" if isinstance(error, FileExistsError) else error.strerror
        raise LabeError(f"cannot write the file: {cause}", str(path)) from None
