"""The slips that a module allows: a wrong sign, operator, constant or comparison, a lost term, or a swapped name."""

import ast
import copy
import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..code.branches import Branch, Marked

_OPERATORS: dict[type, type] = {ast.Add: ast.Sub, ast.Mult: ast.Div, ast.BitAnd: ast.BitOr, ast.And: ast.Or}
_OPERATORS |= {ast.Lt: ast.Gt, ast.LtE: ast.GtE, ast.Eq: ast.NotEq, ast.Is: ast.IsNot, ast.In: ast.NotIn}
_OPERATORS |= {second: first for first, second in _OPERATORS.items()}
_WORDS = {"lower": "upper", "floor": "ceiling", "near": "far", "low": "high", "smaller": "larger", "min": "max"}
_WORDS |= {"plus": "minus", "sin": "cos", "sine": "cosine", "above": "below", "call": "put", "hit": "expiry"}
_WORDS |= {"all": "any"}
_WORDS |= {second: first for first, second in _WORDS.items()}
_WORDS |= {first.upper(): second.upper() for first, second in _WORDS.items()}


class Slip(NamedTuple):
    module: str
    place: str  # the function or class, with its module
    line: int
    text: str
    guard: Branch | None  # what a run must reach to notice
    position: int  # of the node in the tree's walk
    wrong: ast.AST
    repeat: int = 0  # how many slips before it in the same place read alike

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" + f" ({self.repeat + 1})" * bool(self.repeat)

    def made_in(self, tree: ast.Module) -> ast.Module:
        """Changes a fresh tree of the module."""
        target = list(ast.walk(tree))[self.position]
        return ast.fix_missing_locations(_replaced(tree, target, self.wrong))

    def rank(self, seed: int) -> bytes:
        """Its place in a random order, which edits elsewhere do not change."""
        return hashlib.sha256(f"{seed} {self}".encode()).digest()


def _replaced(tree: Any, target: ast.AST, wrong: ast.AST) -> Any:
    class Replacing(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            return wrong if node is target else self.generic_visit(node)

    return Replacing().visit(tree)


def _with(node: Any, **fields: Any) -> Any:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _wrong_versions(node: ast.AST, names: set[str]) -> Iterator[tuple[str, ast.AST]]:
    if isinstance(node, ast.BinOp | ast.AugAssign | ast.BoolOp) and type(node.op) in _OPERATORS:
        is_sum = isinstance(node.op, ast.Add | ast.Sub)
        yield "sign" if is_sum else "operator", _with(node, op=_OPERATORS[type(node.op)]())
        if is_sum and isinstance(node, ast.BinOp):
            yield "term", node.left
    if isinstance(node, ast.UnaryOp):
        yield "sign" if isinstance(node.op, ast.USub) else "operator", node.operand
    if isinstance(node, ast.Compare) and type(node.ops[0]) in _OPERATORS:
        yield "operator", _with(node, ops=[_OPERATORS[type(node.ops[0])](), *node.ops[1:]])
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        yield "constant", _with(node, value=not node.value if isinstance(node.value, bool) else node.value + 1)
    if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
        field = "id" if isinstance(node, ast.Name) else "attr"
        swapped = re.sub(r"[A-Za-z]+", lambda word: _WORDS.get(word[0], word[0]), getattr(node, field))
        if swapped != getattr(node, field) and f"{field} {swapped}" in names:
            yield "name", _with(node, **{field: swapped})


def _inert(tree: ast.Module) -> set[ast.AST]:
    """Types and messages."""
    roots = [getattr(node, field, None) for node in ast.walk(tree) for field in ("annotation", "returns", "exc")]
    return {node for root in roots if root for node in ast.walk(root)}


def slips(module: str, tree: ast.Module) -> Iterator[Slip]:
    nodes, marked, inert = list(ast.walk(tree)), Marked(module, tree), _inert(tree)
    names = {f"{field} {getattr(node, field)}" for node in nodes for field in ("id", "attr") if hasattr(node, field)}
    names |= {f"id {builtin}" for builtin in ("all", "any", "min", "max")}
    parents = {child: node for node in nodes for child in ast.iter_child_nodes(node)}
    seen = Counter[tuple[str, str]]()
    for index, node in enumerate(nodes):
        for kind, wrong in () if node in inert else _wrong_versions(node, names):
            text = f"{ast.unparse(node)} -> {ast.unparse(wrong)}"
            if kind in ("constant", "name") and isinstance(parents[node], ast.expr | ast.Assign | ast.keyword):
                text += f" in {ast.unparse(parents[node])[:80]}"
            place, line = marked.places[node], node.lineno  # type: ignore[attr-defined]
            yield Slip(module, place, line, text, marked.guards[node], index, wrong, seen[place, text])
            seen[place, text] += 1


def by_hand(module: str, tree: ast.Module, right: str, wrong: str) -> Slip:
    """The slip that writes one expression for another, where the module first has it."""
    nodes, marked, wanted = list(ast.walk(tree)), Marked(module, tree), ast.unparse(ast.parse(right))
    read = (node for node in nodes if not isinstance(getattr(node, "ctx", None), ast.Store))
    found = [node for node in read if isinstance(node, ast.expr) and ast.unparse(node) == wanted]
    if not found:
        raise LookupError(f"{module} has no {right}")
    node, written = min(found, key=lambda each: each.lineno), ast.parse(wrong, mode="eval").body
    place, guard = marked.places[node], marked.guards[node]
    return Slip(module, place, node.lineno, f"{right} -> {wrong}", guard, nodes.index(node), written)
