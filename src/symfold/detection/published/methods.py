"""The table of published algorithms. A new one needs a file and a line here, and the tests pick it up."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

from symfold.detection.deadline import Deadline
from symfold.detection.published import bucket_orders
from symfold.detection.published.a_decor import a_decor
from symfold.detection.published.brute_force import brute_force
from symfold.detection.published.cc_decor import cc_decor
from symfold.detection.published.decor import decor
from symfold.detection.published.decor_plus import BucketOrder, decor_plus
from symfold.detection.published.search import Search
from symfold.detection.result import Commutativity
from symfold.detection.subject import Subject
from symfold.errors import InputError, SymfoldWarning, check_choice


class Method(NamedTuple):
    """An algorithm, and whether its answers can be trusted."""

    run: Callable[[Search], Commutativity]
    sound: bool = True


METHODS = {
    "decor+": Method(decor_plus),
    "a-decor": Method(a_decor),
    "cc-decor": Method(cc_decor),
    "brute-force": Method(brute_force),
    "decor": Method(decor, sound=False),
}

ORDERS: dict[str, BucketOrder] = {
    "sbf": bucket_orders.smallest_bucket_first,
    "lgf": bucket_orders.least_groups_first,
    "scsf": bucket_orders.smallest_candidate_set_first,
    "smcf": bucket_orders.smallest_minimal_candidate_first,
}

_CALLER_OF_DETECT = 4


def check_method(method: str, order: str | None) -> None:
    """Refuse a wrong choice, and warn of an unsound one: once for a call, however many tables it has."""
    check_choice("method", method, ["auto", *METHODS])
    if order is not None:
        check_choice("bucket order", order, ORDERS)
        if method != "decor+":
            raise InputError(f"the bucket order {order!r} needs the method 'decor+', not {method!r}")
    if method in METHODS and not METHODS[method].sound:
        warnings.warn(
            f"the method {method!r} is unsound: it may report arguments that do not commute; "
            "'decor+' verifies its answer",
            SymfoldWarning,
            stacklevel=_CALLER_OF_DETECT,
        )


def search_published(subject: Subject, method: str, order: str | None, deadline: Deadline) -> Commutativity:
    """Run a choice that has passed `check_method` on one table."""
    search = Search(subject, deadline)
    return METHODS[method].run(search) if order is None else decor_plus(search, ORDERS[order])
