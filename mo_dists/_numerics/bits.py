"""A few instructions that numba has no name for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _bitcast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


def _multiply_high(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
    return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))


def _multiply_add(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    double = ir.DoubleType()
    kind = ir.FunctionType(double, [double] * 3)
    return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), args)


def _no_inline(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.function.attributes.add("noinline")
    return context.get_dummy_value()


# Keeps the calling kernel from being copied into its own callers, which would compile slowly.
stay_out_of_line = intrinsic(lambda typing: (types.none(), _no_inline))
# The uint64 with the bits of a float64, and the reverse.
to_bits = intrinsic(lambda typing, x: (types.uint64(types.float64), _bitcast))
from_bits = intrinsic(lambda typing, x: (types.float64(types.uint64), _bitcast))
# a·b + c, in one instruction where the processor has it.
multiply_add = intrinsic(
    lambda typing, a, b, c: (types.float64(*[types.float64] * 3), _multiply_add)
)
# The upper 64 bits of a 128-bit product.
multiply_high = intrinsic(
    lambda typing, a, b: (types.uint64(types.uint64, types.uint64), _multiply_high)
)
