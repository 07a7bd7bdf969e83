"""How the search is compiled: as a few parts that call each other by address.

Numba optimizes every function again together with all that it calls, so the time to compile grows
with the depth of the calls. Parts are compiled once each, side by side, and only if needed.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, ParamSpec, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc

from trimtab_model import jit
from trimtab_model.borrowing import borrowed_type, load_field
from trimtab_model.kernel_cache import KernelCache

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered, which lets the loops over all links use vector instructions.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "nsz"}}
_TYPES = {
    None: types.void,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    tuple[int, int]: types.UniTuple(types.int64, 2),
}
_parts: dict[str, Callable[..., Any]] = {}


def entry(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that Python calls."""
    return jit.kernel(function, **_OPTIONS)


def step(function: Callable[P, R]) -> Callable[P, R]:
    """It is copied into its callers, and cached with them."""
    return jit.step(function, forceinline=True, **_OPTIONS)


def part(function: Callable[P, R]) -> Callable[P, R]:
    """It takes a borrowed search and numbers, and is found under its name in `search.parts`."""
    _parts[function.__name__] = function

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        search = signature.args[0]
        parts = load_field(context, builder, search, arguments[0], "parts")
        address = load_field(context, builder, search.field("parts"), parts, function.__name__)
        kind = ir.FunctionType(
            context.get_value_type(signature.return_type), [value.type for value in arguments]
        )
        return builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    def typed(typing_context: Any, search: Any, *numbers: Any) -> Any:
        return _signature(function, search), call

    return jit.stand_in(function, typed)


def addresses(names: Iterable[str], search: Any) -> dict[str, int]:
    """Compile these parts for such a search, or load them from the cache."""
    kind = numba.typeof(search)
    return {name: _compiled(name, kind).address for name in names}


@cache
def _compiled(name: str, search: Any) -> Any:
    signature = _signature(_parts[name], borrowed_type(search))
    # What `numba.cfunc` does, which has no way to choose the cache.
    compiled: Any = CFunc(_parts[name], (signature.args, signature.return_type), {}, dict(_OPTIONS))
    compiled._cache = KernelCache(_parts[name])
    compiled.compile()
    return compiled


def _signature(function: Callable[..., Any], search: Any) -> Any:
    _, *numbers, result = inspect.get_annotations(function).values()
    return _TYPES[result](search, *(_TYPES[number] for number in numbers))
