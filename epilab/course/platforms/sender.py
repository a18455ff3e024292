"""Who a file in a platform's ZIP is from."""

from typing import NamedTuple


class Sender(NamedTuple):
    """A student or a group, as the name of a file gives them."""

    name: str
    number: str
    late: bool = False
