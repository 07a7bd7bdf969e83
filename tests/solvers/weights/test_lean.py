"""Parts that call each other by address, which rests on Numba's internals."""

from typing import NamedTuple

import numpy as np
import pytest

from trimtab_model.borrowing import borrow
from trimtab_model.jit import IS_INTERPRETED
from trimtab_solvers.weights.kernels.lean import addresses, entry, part, step

pytestmark = pytest.mark.skipif(IS_INTERPRETED, reason="nothing is compiled")


class Parts(NamedTuple):
    deposit: int = 0
    withdraw: int = 0
    transfer: int = 0


class Accounts(NamedTuple):
    balances: np.ndarray
    parts: Parts


@step
def add(search, account, amount):
    search.balances[account] += amount


@part
def deposit(search: Accounts, account: int, amount: float) -> None:
    add(search, account, amount)


@part
def withdraw(search: Accounts, account: int, amount: float) -> None:
    add(search, account, -amount)


@part
def transfer(search: Accounts, source: int, target: int) -> tuple[int, int]:
    withdraw(search, source, 2.5)
    deposit(search, target, 2.5)
    return target, source


@entry
def pay(search):
    return transfer(borrow(search), 0, 1)


def test_parts_call_whichever_part_the_search_gives_the_address_of():
    accounts = Accounts(np.zeros(2), Parts())
    parts = Parts(**addresses(Parts._fields, accounts))
    assert pay(accounts._replace(parts=parts)) == (1, 0)
    assert accounts.balances.tolist() == [-2.5, 2.5]
    pay(accounts._replace(parts=parts._replace(withdraw=parts.deposit)))
    assert accounts.balances.tolist() == [0, 5]
