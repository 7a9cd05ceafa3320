"""Prepares docstrings and signatures for the API page."""

import ast
import re

import griffe

_ENTRY = re.compile(r"^( *)(\w+(?:(?:, | or |, and | and )\w+)*(?: if quoted)?): ")
# What the package's stand-ins for an argument that was not given mean to a caller.
_DEFAULTS = {"OMITTED": "...", "NO_DIVIDEND": "0.0", "_CALL": "'call'", "_OUT": "'out'"}


def as_markdown(docstring: str) -> str:
    """Makes a list of the lines that read "name: meaning", which Markdown would run into one paragraph."""
    lines, in_list = [], False
    for line in docstring.splitlines():
        if (entry := _ENTRY.match(line)) and entry[2][0].islower():
            lines += [*([] if in_list else [""]), f"{entry[1]}- **{entry[2]}**: {line[entry.end() :]}"]
            in_list = True
        else:
            ends_list = in_list and not line.startswith(" ")
            lines += [*([""] if ends_list else []), line.strip() if in_list else line]
            in_list = in_list and not ends_list
    return "\n".join(lines)


class Readable(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = as_markdown(obj.docstring.value)

    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        for parameter in func.parameters:
            parameter.default = _DEFAULTS.get(str(parameter.default), parameter.default)

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: object) -> None:
        """An option's results are methods that a factory makes from a name and a docstring."""
        if isinstance(attr.value, griffe.ExprCall) and str(attr.value.function) == "_result":
            docstring = griffe.Docstring(ast.literal_eval(attr.value.arguments[1]))
            attr.parent.set_member(attr.name, griffe.Function(attr.name, lineno=attr.lineno, docstring=docstring))
