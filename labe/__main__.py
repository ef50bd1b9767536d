"""The entry point of the `labe` command."""

import os


def main() -> None:
    # The matrices are small, so BLAS threads cost more than they gain. This must come before NumPy's import.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    from labe.cli import labe

    labe(prog_name="labe")


if __name__ == "__main__":
    main()
