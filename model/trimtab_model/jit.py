"""The ways in which hot loops are compiled."""

import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba import extending, types

from trimtab_model.kernel_cache import KernelCache

P = ParamSpec("P")
R = TypeVar("R")

IS_INTERPRETED = bool(vars(numba.config)["DISABLE_JIT"])  # by NUMBA_DISABLE_JIT=1
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    """Compile on first use, cache on disk, and release the GIL while running."""
    compiled: Any = numba.njit(nogil=True, **{**_OPTIONS, **options})(function)
    if not IS_INTERPRETED:
        compiled._cache = KernelCache(function)
    return cast(Callable[P, R], compiled)


def inline_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A tiny part of an inner loop, compiled again at each call to spare reference counts."""
    return kernel(function, inline="always")


def step(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    """A part of other kernels, and cached with them. Python cannot call it.

    One copy serves all callers. Numba would make one for each constant and each width of integer.
    """
    if IS_INTERPRETED:
        return function
    # An option that is left out would be taken over from the first caller.
    options = {"forceinline": False, "fastmath": False, **_OPTIONS, **options}
    compiled = numba.njit(no_cpython_wrapper=True, **options)(function)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_function(numba.typeof(compiled), signature)(builder, arguments)

    def typed(context: Any, *kinds: Any) -> Any:
        general = [
            types.int64 if isinstance(k, types.Integer) else types.unliteral(k) for k in kinds
        ]
        return context.resolve_function_type(numba.typeof(compiled), general, {}), call

    return stand_in(function, typed)


def inline_step(function: Callable[P, R]) -> Callable[P, R]:
    """A step that is short or has one caller, and is copied into it."""
    return step(function, forceinline=True)


def stand_in(function: Callable[P, R], typed: Callable[..., Any]) -> Callable[P, R]:
    """An intrinsic of Numba's extension API, which takes the same arguments as the function."""
    context = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    own = inspect.signature(function).parameters.values()
    vars(typed)["__signature__"] = inspect.Signature([context, *own])
    vars(typed)["stands_for"] = function
    typed.__name__ = function.__name__
    return cast(Callable[P, R], extending.intrinsic(typed))
