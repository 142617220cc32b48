"""Raw addresses inside compiled code.

The kernel holds no arrays, only their addresses: arrays cost a reference count at each call and a test for a
negative index at each use. It also takes functions by address, so that it is compiled once for all formulas.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _pointer_to(kind: Any) -> Any:
    @intrinsic
    def cast(typing: Any, address: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return types.CPointer(kind)(types.int64), build

    return cast


ints = _pointer_to(types.int64)
floats = _pointer_to(types.float64)


@intrinsic
def call(typing: Any, function: Any, argument: Any) -> Any:
    """Call a C function that takes one address and returns a float."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.IntType(64)])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1]])

    return types.float64(types.int64, types.int64), build


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Start loading memory that will soon be read."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(hint, [builder.inttoptr(arguments[0], pointer), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.none(types.int64), build


@intrinsic
def top_bits(typing: Any, value: Any, shift: Any) -> Any:
    """A shift to the right that brings in zeros."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.lshr(*arguments)

    return types.int64(types.int64, types.int64), build
