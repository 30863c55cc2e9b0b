"""Runs the recursion as plain Python until there is enough work to pay for numba.

Both give the same bits (no fast-math), so nobody can tell when the change is made.
"""

from collections.abc import Callable
from functools import cache
from threading import Lock, Thread

from . import recursion
from .recursion import Array

_WORTH_COMPILING = 5_000  # observations that take Python about as long as loading the compiled code

_compiled: Callable[..., None] | None = None
_compiling = Lock()  # taken once and for good, by whoever compiles
_interpreted = 0


def advance(ys: Array, *arrays: Array) -> None:
    """`recursion.advance`. It never waits for another thread's compilation."""
    global _interpreted
    if _compiled is None:
        _interpreted += len(ys)
        if _interpreted > _WORTH_COMPILING and _compiling.acquire(blocking=False):
            _compile()
    (_compiled or recursion.advance)(ys, *arrays)


@cache
def compile_in_background() -> None:
    """For an event loop, which must not be the one to compile."""
    if _compiling.acquire(blocking=False):
        Thread(target=_compile, name="compile-regimes", daemon=True).start()


def _compile() -> None:
    global _compiled
    from numba import njit
    from numba.extending import register_jitable

    r = recursion
    for helper in (r.warm_up, r.within_reach, r.maximise, r.first_transition, r.order_states, r.swap):
        register_jitable(helper)
    signature = "void(f8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], f8[:, :, ::1])"
    try:
        _compiled = njit(signature, cache=True, error_model="numpy")(r.advance)
    except (RuntimeError, OSError):  # nowhere to write the cache, as on a read-only image
        _compiled = njit(signature, error_model="numpy")(r.advance)
