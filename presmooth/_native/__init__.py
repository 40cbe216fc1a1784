"""The compiled core, the descriptions of its tasks, and the threads that run them."""

try:
    from . import _core as core
except ImportError as error:
    raise ImportError(
        "presmooth's compiled core is not built, or was built for another Python. "
        "Build it by running `python -m pip install -e .` in the checkout (this needs a C "
        "compiler). If presmooth is already installed, start Python outside the checkout."
    ) from error

__all__ = ["core"]
