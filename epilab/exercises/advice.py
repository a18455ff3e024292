"""One line of advice on the slips that beginners make when they type mathematics."""

import ast
import builtins
import re
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
import sympy as sp
from IPython.display import display

from .exercise import Notice
from .syntax import assigned, parse

POWER = "A power is written with **, as in x**2 or 10**-6. In Python, ^ means something else."
LOGARITHM = "The natural logarithm is np.log(x) for numbers, and sp.log(x) for symbols."
EXPONENTIAL = "For e to the power x, write np.exp(x) for numbers, and sp.exp(x) for symbols."
SYMBOLIC = "np and math work on numbers. For symbols, use sp.log, sp.exp and sp.sqrt."
PRODUCT = "Write * for every multiplication, as in 2*S*I or N*(N - 1)."
COMMA = "Write decimals with a point, as in 0.5, and no comma in 1000. A comma separates numbers."

_TEXT = re.compile(r"""("{3}|'{3})(?s:.*?)\1|(["'])(?:\\.|.)*?\2|#.*""")
# Each is the advice, a pattern in the error or verdict, and a pattern in the code.
_RULES = [
    (EXPONENTIAL, r"name '(e|exp)' is not defined", r"\be *(\^|\*\*)|\bexp\("),
    (EXPONENTIAL, r"\^|bitwise_xor", r"\b[eE] *\^"),
    (LOGARITHM, r"name '(ln|log)' is not defined|no attribute 'ln'", r"\b(ln|log) *\("),
    (SYMBOLIC, r"type (Symbol|Add|Mul|Pow|Float|Integer|Rational) which has no callable", ""),
    (SYMBOLIC, r"(?i)convert expression to float", r"\bmath\.\w+\(|(?<![\w.])(log|exp|sqrt)\("),
    (POWER, r"for \^|bitwise_xor|Boolean|Xor|^Not yet", r"\^"),
    (COMMA, r"leading zeros|check\(\) takes from", r"\d,\d"),
    (COMMA, r"too many values", r"= *-?\d+,\d"),
    (COMMA, r"return arrays must|exactly one argument", r"(exp|log|sqrt)\([^,()\n]*\d,\d"),
    (COMMA, r"by zero|tuple|sequence", r"[*/] *0,\d|(?<!\w)\(\d+,\d+\) *[*/]|[*/] *\(\d+,\d+\)"),
]
# `x = 0,5` makes a pair, which may be meant. So this counts only once something has gone wrong.
_BARE_COMMA = re.compile(r"^\s*(\w+ *=|return )(?:[^,()\[\]{}\n]|\([^()\n]*\))*?\d,\d", re.M)
_CALLED = re.compile(r"(?<![\w.])(\w+) *\([^,()]+\)")


def advice(code: str, trouble: str, names: Mapping[str, Any]) -> str:
    """Return the advice for some code that gave this error or verdict, or ''.

    With no `trouble`, the code ran, and only a slip that is certain gets advice.
    """
    if not trouble:
        nodes = () if re.search(r"\b0[bx]\w", code) else ast.walk(parse(code) or ast.Pass())
        return POWER * any(map(_is_power, nodes))
    code = _TEXT.sub('""', code)
    for words, in_trouble, in_code in _RULES:
        if re.search(in_trouble, trouble) and re.search(in_code, code):
            return words
    if _lacks_star(code, trouble, names):
        return PRODUCT
    about_a_pair = re.search(r"tuple|sequence|one number|one expression|by zero|holds", trouble)
    return COMMA if about_a_pair and _BARE_COMMA.search(code) else ""


def _is_power(node: ast.AST) -> bool:
    """Whether it is like 10^-6, 2^n or x^2. A flag is switched with ^ 1."""
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor)):
        return False
    return bool(re.search(r"(?<![\w.])(10|2) \^|\^ (-|[23]\b)", ast.unparse(node)))


def _lacks_star(code: str, trouble: str, names: Mapping[str, Any]) -> bool:
    values = [x for x, y in names.items() if isinstance(y, Number | sp.Expr) and x[0] != "_"]
    value = "|".join([*values, r"\d[\d.]*"])
    if trouble.startswith("SyntaxError"):
        gaps = rf"(\b(?:{value}) +|\) *)(?=(?:{value})\b)"  # As in beta S I, and then 2SI.
        gaps += r"|(?<![\w.])([\d.]+)(?![eE][-+]?\d)(?=[A-Za-z])"
        return bool(parse(fixed := re.sub(gaps, r"\1\2*", code))) and fixed != code
    if unknown := re.search(r"name '(\w{2,12})' is not defined", trouble):
        joined = re.fullmatch(f"({'|'.join(values) or ' '}){{2,}}", unknown[1])
        in_sum = re.search(rf"[-+*/] *{unknown[1]}\b(?![.[])|\b{unknown[1]} *[-+*/]", code)
        return bool(joined and (in_sum or re.fullmatch("[a-z]+[A-Z]+", unknown[1])))
    if re.search(r"'((numpy\.)?(int|float)\d*|Symbol|Add|Mul|Pow)' object is not call", trouble):
        called = set(re.findall(r"(?<![\w.])(?<!def )(\w+) *\((?!\))", code))
        if called & set(values) & set(vars(builtins)):
            return False  # The fault is that `sum` or `max` has been set to a number.
        known = vars(builtins) | dict(names)
        return bool(re.search(r"\) *\(", code)) or not all(callable(known.get(x)) for x in called)
    is_array = any(isinstance(names.get(x), np.ndarray) for x in _CALLED.findall(code))
    return is_array and "is not callable" in trouble and bool(re.search(r"\b(\w+) *\(.*\1", code))


class Adviser:
    """Follows the cells of a notebook, and adds its advice under what they show."""

    def __init__(self, shell: Any) -> None:
        self.names, self.source, self.spoken = shell.user_ns, "", False
        #: The code that last set each name.
        self.origins: dict[str, str] = {}
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)

    def about(self, trouble: str) -> str:
        """Return advice on the running cell, or on the code that set the names in it."""
        found = advice(self.source, trouble, self.names)
        if trouble and not found and not trouble.startswith("SyntaxError"):
            used = set(re.findall(r"\w+", _TEXT.sub("", self.source)))
            used -= set(assigned(parse(self.source)))
            earlier = "\n".join(self.origins.get(name, "") for name in sorted(used))
            found = advice(earlier, trouble, self.names)
        self.spoken |= bool(found)
        return found

    def _before_cell(self, info: Any) -> None:
        self.source, self.spoken = info.raw_cell, False

    def _after_cell(self, result: Any) -> None:
        error = result and (result.error_before_exec or result.error_in_exec)
        trouble = f"{type(error).__name__}: {error}" if error else ""
        if (error or not self.spoken) and (found := self.about(trouble)):
            display(Notice("Advice", found, "#0072B2"), metadata={"epilab_advice": {"text": found}})
        for statement in getattr(parse(self.source), "body", []):
            self.origins |= dict.fromkeys(
                assigned(statement), ast.get_source_segment(self.source, statement) or ""
            )
