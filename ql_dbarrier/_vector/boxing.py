"""Passes values into and out of a kernel without running any Python, so that Ctrl-C cannot fall in between.

Numba unpickles the class of each array and named tuple that is returned, and reads a random generator through ctypes.
Both run Python, and with it the handler of any signal that is waiting. Numba does not look for the handler's exception,
and follows a null pointer. Here the classes are constants of the function, as an array's dtype already is, and a
generator is read from its C structure. No one else's Numba changes.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler import Compiler
from numba.core.cpu import CPUContext
from numba.core.pythonapi import EnvironmentManager, NativeValue, PythonAPI


class _Constant(NamedTuple):
    value: object


class _BoxingWithoutPython(PythonAPI):
    _constants: EnvironmentManager | None = None
    _tuple_classes: tuple[ir.Value, ...] = ()

    def to_native_value(self, kind: types.Type, given: ir.Value) -> NativeValue:
        if not isinstance(kind, types.NumPyRandomBitGeneratorType):
            return super().to_native_value(kind, given)
        builder, capsule = self.builder, self.object_getattr_string(given, "capsule")
        signature = ir.FunctionType(self.py_ssize_t.as_pointer(), [self.pyobj, self.cstring])
        opened = cgutils.get_or_insert_function(self.module, signature, "PyCapsule_GetPointer")
        members = builder.call(opened, [capsule, self.context.insert_const_string(self.module, "BitGenerator")])
        self.decref(capsule)
        bits = cgutils.create_struct_proxy(kind)(self.context, builder)
        # In the order of NumPy's bitgen_t.
        for place, name in enumerate(("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")):
            setattr(bits, name, builder.load(builder.gep(members, [self.py_ssize_t(place)])))
        bits.parent, bits.state_address = given, bits.state
        return NativeValue(bits._getvalue())  # noqa: SLF001

    def from_native_return(self, kind: Any, value: ir.Value, constants: EnvironmentManager) -> ir.Value:
        self._constants = constants
        try:
            return super().from_native_return(kind, value, constants)
        finally:
            self._constants = None

    def serialize_object(self, value: object) -> ir.Value | _Constant:
        return _Constant(value) if self._constants else super().serialize_object(value)

    def unserialize(self, stored: ir.Value | _Constant) -> ir.Value:
        if not isinstance(stored, _Constant):
            return super().unserialize(stored)
        found = self._borrowed(stored.value)
        self.incref(found)
        if isinstance(stored.value, type) and issubclass(stored.value, tuple):
            self._tuple_classes += (found,)
        return found

    def call(self, callee: ir.Value, args: ir.Value | None = None, kws: ir.Value | None = None) -> ir.Value:
        if any(callee is each for each in self._tuple_classes):  # A named tuple's own `__new__` is Python.
            return self.call_method(self._borrowed(tuple), "__new__", (callee, args))
        return super().call(callee, args, kws)

    def _borrowed(self, value: object) -> ir.Value:
        assert self._constants
        return self._constants.read_const(self._constants.add_const(value))


class _Context(CPUContext):
    def get_python_api(self, builder: ir.IRBuilder) -> PythonAPI:
        return _BoxingWithoutPython(self, builder)


class SignalSafeCompiler(Compiler):
    """For kernels that take and return numbers, arrays, random generators, and tuples or named tuples of those."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.targetctx = self.state.targetctx.subtarget(__class__=_Context)  # a copy, for this function alone
