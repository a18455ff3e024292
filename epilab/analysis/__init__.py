"""What can be said about a model without solving it."""

from .equations import Equations, equations, latex, typeset
from .reproduction import reproduction_number

__all__ = ["Equations", "equations", "latex", "reproduction_number", "typeset"]
