"""The one way from a user's data to a sample."""

import io
import os
from contextlib import nullcontext
from typing import Any

from labe import limits
from labe.errors import LabeError
from labe.readers.datafile.arrays import read_array
from labe.readers.datafile.files import Progress, read_file
from labe.readers.datafile.sample import Options, Sample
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
    try:
        with open(data, "rb") if is_path else nullcontext(data) as stream:
            return read_file(stream, name, options._replace(**given), progress)
    except OSError as error:
        raise LabeError(f"cannot read the file: {error.strerror}", name) from None
