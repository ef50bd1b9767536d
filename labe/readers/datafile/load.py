"""The one way from a user's data to a sample."""

import io
import os
from contextlib import nullcontext
from typing import Any

import numpy as np

from labe import limits
from labe.errors import LabeError
from labe.readers.datafile.account import Account
from labe.readers.datafile.arrays import read_array
from labe.readers.datafile.files import Progress, read_source
from labe.readers.datafile.sample import Options, Sample
from labe.readers.datafile.source import open_source
from labe.readers.text import read_stream
from labe.readers.yaml_nodes import argument

_FOR_FILES = ("skip", "skip_footer", "delimiter", "decimal", "header", "sheet")


def load_sample(data: Any, options: Options, progress: Progress | None = None) -> Sample:
    """`data` is a file's path, an open binary file, an array or a frame."""
    given = {name: value for name in _FOR_FILES if (value := getattr(options, name)) is not None}
    is_path = isinstance(data, str | os.PathLike)
    if not is_path and not isinstance(data, io.BufferedIOBase):
        if given:
            raise LabeError(f"{next(iter(given))} applies to a file, not to an array or a frame")
        return read_array(data, options)
    for key in given.keys() & {"skip", "skip_footer"}:
        given[key] = argument(given[key], key.replace("_", "-")).integer(0, limits.DATA_BYTES)
    if options.decimal not in (None, ".", ",") or not isinstance(options.header, bool | None):
        raise LabeError("decimal must be '.' or ',', and header True or False")
    name = str(data if is_path else getattr(data, "name", "<stdin>")).replace("<stdin>", "standard input")
    options, account = options._replace(**given), Account()
    try:
        with open(data, "rb") if is_path else nullcontext(data) as stream, np.errstate(all="ignore"):
            source = open_source(read_stream(stream, "", limits.DATA_BYTES), options, account.notes)
            return read_source(source, options, account, progress)
    except OSError as error:
        raise LabeError(f"cannot read the file: {error.strerror}", name) from None
    except LabeError as error:  # a warning so far may explain it
        cause = ". ".join([error.cause, *(note[:-1] for note in account.notes if note.startswith("Warning"))])
        raise LabeError(cause, f"{name}:{error.where}" if error.where else name) from None
