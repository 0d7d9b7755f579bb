"""Compiled kernels that load numba only when first called."""

import functools
from collections.abc import Callable
from typing import Any

# Reordering a sum lets it be vectorised. The order is fixed by the compiled code, so the same
# input still gives the same bits.
_REORDER = {"reassoc", "contract", "nsz"}


def compile_now(function: Callable[..., Any], *, reorder: bool = False) -> Callable[..., Any]:
    import numba

    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _REORDER if reorder else False,
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written to
        return numba.njit(**options)(function)


def kernel(*, reorder: bool = False) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Decorate a function to run compiled and without the GIL. It cannot call another kernel."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        compiled = functools.cache(lambda: compile_now(function, reorder=reorder))

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            return compiled()(*arguments)

        return call

    return decorate
