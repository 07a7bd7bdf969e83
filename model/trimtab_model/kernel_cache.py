"""A cache of compiled kernels that notices a change in anything that a kernel is built from.

Numba's own watches only the kernel's file, although steps, constants and record layouts from other
files are compiled into it.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache


class KernelCache(FunctionCache):  # type: ignore[misc]
    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), fingerprint(self._py_func))


@cache
def fingerprint(function: Callable[..., Any]) -> str:
    facts = {_digest(str(Path(__file__).with_name("jit.py")))}  # it holds the compiler's options
    waiting: list[Any] = [function]
    seen: set[int] = set()
    while waiting:
        part = waiting.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        if isinstance(part, FunctionType) and _is_own(part.__module__, function):
            facts.add(_digest(part.__code__.co_filename))
            for name, value in _named_by(part):
                if isinstance(value, int | float | str | tuple | np.dtype | np.generic):
                    facts.add(f"{part.__module__} {name} {value!r}")
                waiting.append(value)
            waiting += inspect.get_annotations(part).values()
        elif isinstance(part, type) and hasattr(part, "_fields"):
            facts.add(f"{part.__name__} {part._fields}")
            waiting += inspect.get_annotations(part).values()
        # Behind a compiled function, an intrinsic and a stand-in is the Python that it was made of.
        for attribute in ("py_func", "_defn", "stands_for"):
            if callable(part) and (source := getattr(part, attribute, None)):
                waiting.append(source)
    return hashlib.sha256("\n".join(sorted(facts)).encode()).hexdigest()


def _named_by(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The globals that it reads, and what it reads from the modules among them."""
    names = set(_names_in(function.__code__))
    for name in names & function.__globals__.keys():
        value = function.__globals__[name]
        if not isinstance(value, ModuleType):
            yield name, value
        elif _is_own(value.__name__, function):
            yield from ((f"{name}.{key}", vars(value)[key]) for key in names & vars(value).keys())


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_own(module: str, beside: Callable[..., Any]) -> bool:
    """Libraries are left out, since they change only with their version."""
    return module.startswith(("trimtab_", beside.__module__.partition(".")[0]))


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
