"""Writing files so that nothing is lost."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from labe.errors import LabeError


def protect(target: Path, inputs: Iterable[Path]) -> None:
    """Refuse to write over a file that the result is read from."""
    if os.path.isfile(target) and any(os.path.isfile(path) and target.samefile(path) for path in inputs):
        raise LabeError("this file is an input, and writing would replace it; choose another name", str(target))


def replace_file(path: Path, content: str | bytes) -> None:
    """The file is either whole and new, or as it was."""
    data = content.encode() if isinstance(content, str) else content
    try:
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
