"""The entry point of the `labe` command."""

import gc
import os


def main() -> None:
    # The matrices are small, so BLAS threads cost more than they gain. This must come before NumPy's import.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Imports and long sweeps make many objects and few cycles. Looking for cycles less often, and not at exit,
    # saves a fifth of a short run.
    gc.set_threshold(200_000)
    from labe.cli import labe

    try:
        labe(prog_name="labe")
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
