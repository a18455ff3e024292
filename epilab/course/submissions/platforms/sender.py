"""Who a file in a platform's ZIP is from."""

import unicodedata
from typing import NamedTuple


class Sender(NamedTuple):
    """A student or a group, as the name of a file gives them."""

    name: str
    number: str
    late: bool = False


def letters(name: str) -> str:
    """A name without the accents, case and punctuation that a file name may have lost."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name))).casefold()
