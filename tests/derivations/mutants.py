"""Small slips in one definition of a module: a flipped sign, a swapped growth rate, a wrong exponent or factor."""

import ast
import copy

FLIPPED = {ast.Add: ast.Sub, ast.Sub: ast.Add}
SWAPPED = {"lower_growth": "upper_growth", "floor_growth": "ceiling_growth"}
SWAPPED |= {second: first for first, second in SWAPPED.items()}


def _slips(node):
    """Pairs of a field and the wrong value to give it."""
    if isinstance(node, ast.BinOp) and type(node.op) in FLIPPED:
        yield "op", FLIPPED[type(node.op)]()
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        yield "op", ast.UAdd()
    if isinstance(node, ast.Name) and node.id in SWAPPED and isinstance(node.ctx, ast.Load):
        yield "id", SWAPPED[node.id]
    if isinstance(node, ast.Attribute) and node.attr in SWAPPED:
        yield "attr", SWAPPED[node.attr]
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow | ast.Mult | ast.Div):
        for field in ("left", "right"):
            if isinstance(constant := getattr(node, field), ast.Constant) and isinstance(constant.value, int | float):
                yield field, ast.Constant(constant.value + 1)


def _definition(tree, name):
    for node in tree.body:
        targets = ast.walk(node.targets[0]) if isinstance(node, ast.Assign) else ()
        if getattr(node, "name", None) == name or any(getattr(each, "id", None) == name for each in targets):
            return node
    raise LookupError(f"no definition of {name}")


def mutants(tree, name):
    """Each slip, as its description and the module with that slip."""
    original = _definition(tree, name)
    for place, node in enumerate(ast.walk(original)):
        for field, wrong in _slips(node):
            changed = copy.deepcopy(original)
            target = list(ast.walk(changed))[place]
            setattr(target, field, wrong)
            module = ast.Module([changed if each is original else each for each in tree.body], [])
            yield f"line {node.lineno}: {ast.unparse(node)} -> {ast.unparse(target)}", ast.fix_missing_locations(module)
