"""A .nl expression, which is in prefix order, as text of the expression language.

It is written out in one pass with a stack of its own, so any depth takes linear time and no recursion.
"""

from typing import NamedTuple

from thalweg.errors import quoted
from thalweg_service.ampl.lines import Lines

# How tightly a piece of text binds. An operand that binds less than its place needs gets parentheses.
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
# Deeper parts become definitions, which keeps every string well inside the language's nesting limit.
_MAX_DEPTH = 40


class _Form(NamedTuple):
    """Literal text, and in between, the binding that each operand needs."""

    binding: int
    pieces: tuple[str | int, ...]


class _Operand(NamedTuple):
    binding: int
    depth: int


class _EndOfDefinition(NamedTuple):
    outer: list[str]


def _call(name: str, arity: int = 1) -> _Form:
    return _Form(ATOM, (f"{name}(", *_separated(SUM, ", ", arity), ")"))


def _separated(binding: int, separator: str, count: int) -> tuple[str | int, ...]:
    return ((binding, separator) * count)[:-1]


_FUNCTIONS = {
    15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp",
    45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos",
}  # fmt: skip
_COMPARISONS = {22: " < ", 23: " <= ", 24: " == ", 28: " >= ", 29: " > ", 30: " != "}
_SUM_LIST, _IF = 54, 35
_LISTS = {11: "min", 12: "max"}
_FORMS = {
    0: _Form(SUM, (SUM, " + ", SUM)),
    1: _Form(SUM, (SUM, " - ", PRODUCT)),
    2: _Form(PRODUCT, (PRODUCT, "*", SIGN)),
    3: _Form(PRODUCT, (PRODUCT, "/", SIGN)),
    5: _Form(POWER, (ATOM, "^", ATOM)),
    6: _Form(ATOM, ("max(", SUM, " - ", PRODUCT, ", 0)")),
    16: _Form(SIGN, ("-", POWER)),
    48: _call("atan2", 2),
    # A condition is 1 or 0 as a value: `or`, `and`, `not` and `if` are then arithmetic.
    20: _Form(ATOM, ("where(", SUM, " + ", SUM, " > 0, 1, 0)")),
    21: _Form(PRODUCT, (PRODUCT, "*", SIGN)),
    34: _Form(SUM, ("1 - ", PRODUCT)),
    _IF: _Form(ATOM, ("where(", SUM, " > 0, ", SUM, ", ", SUM, ")")),
    **{code: _Form(ATOM, ("where(", SUM, sign, SUM, ", 1, 0)")) for code, sign in _COMPARISONS.items()},
    **{code: _call(name) for code, name in _FUNCTIONS.items()},
}
_IF_COMPARISON = {
    f"o{code}": _Form(ATOM, ("where(", SUM, sign, SUM, ", ", SUM, ", ", SUM, ")"))
    for code, sign in _COMPARISONS.items()
}
_UNSUPPORTED = {
    4: "mod", 13: "floor", 14: "ceil", 55: "div", 56: "precision", 57: "round", 58: "trunc", 59: "count",
    60: "numberof", 62: "atleast", 63: "atmost", 64: "piecewise-linear term", 66: "exactly", 70: "forall",
    71: "exists", 72: "==>", 73: "<==>", 74: "alldiff",
}  # fmt: skip


def number_text(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(value).removesuffix(".0")


class ExpressionReader:
    """Variables are `x[i]`. `definitions` collects the defined variables and the deep parts."""

    def __init__(self, lines: Lines, variables: int) -> None:
        self._lines = lines
        self._variables = variables
        self._defined: dict[str, str] = {}
        self.definitions: dict[str, str] = {}

    def define(self, index: int, text: str) -> None:
        self._defined[str(index)] = f"defined_{index}"
        self.definitions[f"defined_{index}"] = text

    def variable(self, index: str) -> str:
        return self._defined.get(index) or f"x[{self._lines.index(index, self._variables, 'variable')}]"

    def read(self) -> str:
        text: list[str] = []
        pending: list[str | _Operand | _EndOfDefinition] = [_Operand(SUM, 0)]
        while pending:
            step = pending.pop()
            if isinstance(step, str):
                text.append(step)
            elif isinstance(step, _EndOfDefinition):
                name = f"part_{len(self.definitions)}"
                self.definitions[name] = "".join(text)
                text = step.outer
                text.append(name)
            elif not self._lines.peek().startswith("o"):
                text.append(self._leaf(step.binding))
            elif step.depth >= _MAX_DEPTH:
                pending += [_EndOfDefinition(text), _Operand(SUM, 0)]
                text = []
            else:
                pending += reversed(_steps(self._operator(), step))
        return "".join(text)

    def _leaf(self, binding: int) -> str:
        line = self._lines.take()
        if line.startswith("v"):
            return self.variable(line[1:])
        if line.startswith(("n", "s", "l")):
            number = number_text(self._lines.number(line[1:]))
            return f"({number})" if number.startswith("-") and binding > SIGN else number
        raise self._lines.fault(f"Expected an operator, a variable or a number, but found {quoted(line)}.")

    def _operator(self) -> _Form:
        code = self._lines.integers(self._lines.take()[1:], 1)[0]
        if code == _IF and self._lines.peek() in _IF_COMPARISON:
            return _IF_COMPARISON[self._lines.take()]
        if code in _FORMS:
            return _FORMS[code]
        if code == _SUM_LIST or code in _LISTS:
            return self._list_form(code)
        name = f"'{_UNSUPPORTED[code]}' (o{code})" if code in _UNSUPPORTED else f"o{code}"
        raise self._lines.fault(
            f"The operator {name} is not supported. Thalweg takes arithmetic, powers, the smooth "
            "functions, abs, min, max and if-then-else."
        )

    def _list_form(self, code: int) -> _Form:
        count = self._lines.integers(self._lines.take(), 1)[0]
        if count > len(self._lines) or (count == 0 and code != _SUM_LIST):
            raise self._lines.fault(f"A list of {count} operands cannot follow here. Is the file cut short?")
        if count == 0:
            return _Form(ATOM, ("0",))
        if code == _SUM_LIST or count == 1:
            return _Form(SUM, _separated(SUM, " + ", count))
        return _call(_LISTS[code], count)


def _steps(form: _Form, place: _Operand) -> list[str | _Operand]:
    bracketed = form.binding < place.binding
    # A chain such as a + b + c or a*b*c is flat text, however deep its tree.
    continues_chain = form.binding == place.binding <= PRODUCT
    depth = place.depth + (not continues_chain)
    steps = [piece if isinstance(piece, str) else _Operand(piece, depth) for piece in form.pieces]
    return ["(", *steps, ")"] if bracketed else steps
