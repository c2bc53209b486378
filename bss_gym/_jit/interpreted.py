"""Running kernels as Python under `NUMBA_DISABLE_JIT=1`, with the arithmetic and the structs of compiled code.

A kernel's operators and attributes are redirected in its syntax tree. Its lines and variables stay as they
are, so a debugger can follow it.
"""

import __future__

import ast
import inspect
import operator
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any

import numpy as np

ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow")
BITWISE, SHIFTS = ("and", "or", "xor"), ("lshift", "rshift")

_within_kernel = ContextVar("within_kernel", default=False)


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    # Like numba, it reads the function's globals at the first call.
    rewritten = cache(lambda: _rewritten(function))

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if _within_kernel.get():
            return rewritten()(*arguments, **keywords)
        outside = _within_kernel.set(True)
        try:
            with np.errstate(all="ignore"):  # Compiled code overflows and divides by zero in silence.
                return _for_python(rewritten()(*map(_from_python, arguments), **keywords))
        finally:
            _within_kernel.reset(outside)

    vars(call)["py_func"] = function
    return call


def _from_python(value: Any) -> Any:
    return np.uint64(value) if type(value) is int and value >= 2**63 else value


def _for_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_for_python, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value


def _rewritten(function: Callable[..., Any]) -> Any:
    lines, first = inspect.getsourcelines(function)
    # Within a block, a nested function keeps its indent, and so tracebacks mark the right columns.
    opening = "if True:\n" * lines[0][0].isspace()
    tree = ast.increment_lineno(ast.parse(opening + "".join(lines)), first - 1 - bool(opening))
    definition = next(node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    definition.decorator_list = []
    module = ast.fix_missing_locations(ast.Module([_Redirect().visit(definition)], []))
    names = _STAND_INS | function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
    exec(compile(module, inspect.getfile(function), "exec", __future__.annotations.compiler_flag), names)
    return names[definition.name]


class _Redirect(ast.NodeTransformer):
    """Turns `a.b + c` into `__fields__(a).b + __operand__(c)`."""

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        node.value = self._through("__fields__", node.value)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        node.left, node.right = self.visit(node.left), self._through("__operand__", node.right)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        node.target, node.value = self.visit(node.target), self._through("__operand__", node.value)
        return node

    def _through(self, name: str, node: ast.expr) -> ast.expr:
        return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), [self.visit(node)], []), node)


class _Fields:
    """Reads and writes a struct's fields as attributes."""

    def __init__(self, struct: np.void) -> None:
        object.__setattr__(self, "struct", struct)

    def __getattribute__(self, name: str) -> Any:
        return object.__getattribute__(self, "struct")[name]

    def __setattr__(self, name: str, value: Any) -> None:
        object.__getattribute__(self, "struct")[name] = value


class _Operand:
    """Stands on an operator's right, and takes the operation over from the value on its left."""

    __slots__ = ("value",)
    __array_ufunc__ = None

    def __init__(self, value: Any) -> None:
        self.value = value


def _reflected(name: str) -> Callable[[_Operand, Any], Any]:
    operation = getattr(operator, f"__{name}__")

    def apply(right: _Operand, left: Any) -> Any:
        common = _common_type(name, left.__class__, right.value.__class__)
        return operation(common(left), common(right.value))

    return apply


for _name in (*ARITHMETIC, *BITWISE, *SHIFTS):
    setattr(_Operand, f"__r{_name}__", _reflected(_name))


@cache
def _common_type(operation: str, *types: type) -> Callable[[Any], Any]:
    """Numba widens integers to 64 bits, and lets no Python number take on a narrower type, as NumPy would."""
    kinds = [np.dtype(each).kind for each in types]
    if not set(kinds) <= set("biuf"):
        return lambda value: value
    if "f" in kinds or (operation in BITWISE and set(kinds) == {"b"}):
        return np.result_type(*types).type
    signs = kinds[:1] if operation in SHIFTS else kinds
    return np.uint64 if set(signs) == {"u"} else np.int64


def _in_common_type(choose: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: _common_type("choice", *map(type, values))(choose(*values))


_STAND_INS: dict[str, Any] = {
    "__fields__": lambda value: _Fields(value) if isinstance(value, np.void) else value,
    "__operand__": _Operand,
    "min": _in_common_type(min),
    "max": _in_common_type(max),
}
