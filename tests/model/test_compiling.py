"""The parts that rest on Numba's internals, which a new version of it would break first."""

import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from trimtab_model.borrowing import borrow
from trimtab_model.jit import IS_INTERPRETED, kernel, step

pytestmark = pytest.mark.skipif(IS_INTERPRETED, reason="nothing is compiled")


class Inner(NamedTuple):
    values: np.ndarray


class Outer(NamedTuple):
    factor: float
    inner: Inner


@step
def scale(outer, row):
    values = outer.inner.values[row]
    for position in range(len(values)):
        values[position] *= outer.factor


@kernel
def scale_rows(outer):
    outer = borrow(outer)
    scale(outer, 0)
    scale(outer, np.int32(2))
    return outer.inner.values[2, 1]


def test_a_step_writes_through_a_borrowed_tuple_and_leaves_its_arrays_owned_as_before():
    values = np.ones((3, 2))
    outer = Outer(3.0, Inner(values))
    owners = sys.getrefcount(values)
    assert scale_rows(outer) == 3
    assert values.tolist() == [[3, 3], [1, 1], [3, 3]]
    assert sys.getrefcount(values) == owners


def test_borrowing_is_what_spares_the_counting_of_references():
    def counts(function):
        compiled = kernel(function)
        compiled._cache.disable()  # code from the cache cannot be inspected
        assert compiled(Inner(np.array([7.0]))) == 7
        (overload,) = compiled.overloads.values()
        array = overload.type_annotation.typemap["used"]
        return bool(overload.target_context.data_model_manager.lookup(array).traverse(None))

    def owning(inner):
        used = inner.values
        return used[0]

    def borrowing(inner):
        used = borrow(inner).values
        return used[0]

    assert counts(owning) and not counts(borrowing)


FILES = {
    "limits.py": "STEP = 1\n",
    "steps.py": """
from trimtab_model.jit import inline_step
from trimtab_probe.limits import STEP

@inline_step
def advance(number):
    return number + STEP
""",
    "kernels.py": """
from trimtab_model.jit import kernel
from trimtab_probe.steps import advance

@kernel
def twice(number):
    return advance(advance(number))
""",
}
CALL = "from trimtab_probe.kernels import twice; print(twice(10), len(twice.stats.cache_hits))"


def test_a_kernel_is_compiled_again_only_when_a_step_or_a_constant_elsewhere_changes(tmp_path):
    (package := tmp_path / "trimtab_probe").mkdir()
    for name, text in FILES.items():
        (package / name).write_text(text)

    def result_and_hits(name="steps.py", old="", new=""):
        (package / name).write_text((package / name).read_text().replace(old, new))
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", CALL]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert result_and_hits() == ["12", "0"]
    assert result_and_hits() == ["12", "1"]
    assert result_and_hits("steps.py", "+", "-") == ["8", "0"]
    assert result_and_hits("limits.py", "1", "3") == ["4", "0"]
