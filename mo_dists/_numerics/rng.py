"""Random numbers for the samplers.

A stream is `LANES` SFC64 generators (Doty-Humphrey; numpy's `SFC64`) that advance side by side,
so that the compiler can use vector instructions. They fill two buffers, of raw words and of
unit exponentials, from which kernels take one value or a run of them.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from .bits import from_bits, multiply_add, multiply_high, stay_out_of_line, to_bits
from .jit import Array, bare_kernel, inline

LANES = 32
BUFFER = 1024
RUN = 256  # the longest run that a kernel may reserve at once

Stream = Any  # a record of the type below
_STREAM = np.dtype(
    [
        ("a", "u8", LANES),
        ("b", "u8", LANES),
        ("c", "u8", LANES),
        ("words", "u8", BUFFER),
        ("exponentials", "f8", BUFFER),
        ("spare", "u8", BUFFER),
        ("counter", "u8"),
        ("next_word", "u8"),
        ("next_exponential", "u8"),
    ],
    align=True,
)
_GOLDEN = uint64(0x9E3779B97F4A7C15)
_BELOW_ONE = 1.0 - 2.0**-53
_ONE_BITS = np.float64(1.0).view(uint64)
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(uint64)
_LOG_TWO = math.log(2.0)


def new_stream() -> Stream:
    """A stream, to be seeded by `seed_stream`."""
    return np.empty(1, _STREAM)[0]


@inline
def _mix(z: Any) -> Any:
    """The output function of SplitMix64 (Steele, Lea, Flood 2014), a bijection."""
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inline
def _advance(stream: Stream, words: Array, rounds: int) -> None:
    """Step every lane `rounds` times, a multiple of four; the lanes' outputs interleave."""
    for first in range(0, rounds, 4):
        counter = stream.counter
        for lane in range(LANES):
            a, b, c = stream.a[lane], stream.b[lane], stream.c[lane]
            for step in range(4):
                result = a + b + counter + uint64(step)
                a = b ^ (b >> uint64(11))
                b = c + (c << uint64(3))
                c = ((c << uint64(24)) | (c >> uint64(40))) + result
                words[uint64((first + step) * LANES + lane)] = result
            stream.a[lane], stream.b[lane], stream.c[lane] = a, b, c
        stream.counter = counter + uint64(4)


@bare_kernel
def seed_stream(stream: Stream, key: Array, block: int) -> None:
    """Start the stream of one block of rows. No two lanes of a key start in the same state."""
    for lane in range(LANES):
        offset = uint64(block * LANES + lane) * _GOLDEN
        stream.a[lane] = _mix(key[0] + offset)
        stream.b[lane] = _mix(key[1] + offset)
        stream.c[lane] = _mix(key[2] + offset)
    stream.counter = 1
    _advance(stream, stream.words, 12)  # the warm-up that SFC64 prescribes
    stream.next_word = BUFFER
    stream.next_exponential = BUFFER


@inline
def to_uniform(word: Any) -> float:
    """A word as a number strictly between 0 and 1."""
    return min(float(word | uint64(1)) * 2.0**-64, _BELOW_ONE)


@inline
def _log(x: float) -> float:
    """Logarithm of a normal positive double, to 2 ulp, in arithmetic that vectorises.

    With x = 2^e m and m within a factor √2 of 1, log m = 2 artanh((m − 1)/(m + 1)).
    """
    shifted = to_bits(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    exponent = np.int32(shifted >> uint64(52)) - np.int32(1023)
    m = from_bits((shifted & uint64(2**52 - 1)) + _ROOT_HALF_BITS)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    series = 2 / 19
    for power in range(17, 0, -2):
        series = multiply_add(series, z, 2 / power)
    return multiply_add(float(np.int32(exponent)), _LOG_TWO, s * series)


@bare_kernel
def refill_words(stream: Stream) -> None:
    stay_out_of_line()
    _advance(stream, stream.words, BUFFER // LANES)
    stream.next_word = 0


@bare_kernel
def refill_exponentials(stream: Stream) -> None:
    stay_out_of_line()
    _advance(stream, stream.spare, BUFFER // LANES)
    for i in range(BUFFER):
        stream.exponentials[i] = -_log(to_uniform(stream.spare[i]))
    stream.next_exponential = 0


@inline
def take_words(stream: Stream, count: int) -> Any:
    """Where the next `count` ≤ `RUN` words start. They stay valid until more are taken."""
    if stream.next_word + uint64(count) > uint64(BUFFER):
        refill_words(stream)
    start = stream.next_word
    stream.next_word = start + uint64(count)
    return start


@inline
def take_exponentials(stream: Stream, count: int) -> Any:
    """Where the next `count` ≤ `RUN` exponentials start. They stay valid until more are taken."""
    if stream.next_exponential + uint64(count) > uint64(BUFFER):
        refill_exponentials(stream)
    start = stream.next_exponential
    stream.next_exponential = start + uint64(count)
    return start


@inline
def word(stream: Stream) -> Any:
    if stream.next_word == uint64(BUFFER):
        refill_words(stream)
    stream.next_word += uint64(1)
    return stream.words[stream.next_word - uint64(1)]


@inline
def exponential(stream: Stream) -> float:
    """A unit exponential, never 0."""
    if stream.next_exponential == uint64(BUFFER):
        refill_exponentials(stream)
    stream.next_exponential += uint64(1)
    return stream.exponentials[stream.next_exponential - uint64(1)]


@inline
def uniform(stream: Stream) -> float:
    """A uniform number strictly between 0 and 1."""
    return to_uniform(word(stream))


@inline
def below(random_word: Any, bound: Any) -> Any:
    """A word as a uniform unsigned integer under `bound`, with a bias under bound / 2^64."""
    return multiply_high(random_word, uint64(bound))


@inline
def below_small(random_word: Any, bound: Any) -> Any:
    """`below` for a uint32 bound, in arithmetic that vectorises."""
    half = uint64(32)
    high, low = random_word >> half, random_word & uint64(2**32 - 1)
    return (high * uint64(bound) + ((low * uint64(bound)) >> half)) >> half


@inline
def shuffle(stream: Stream, values: Array) -> None:
    """Fisher-Yates. The partners are found first, so that the swaps can overlap."""
    for start in range(0, values.size, RUN):
        count = min(RUN, values.size - start)
        partners = stream.words[take_words(stream, count) :]
        for step in range(count):
            partners[step] = below(partners[step], start + step + 1)
        for step in range(count):
            i, j = uint64(start + step), partners[step]
            values[i], values[j] = values[j], values[i]


@inline
def _normal(stream: Stream) -> float:
    """A standard normal, by rejection from the exponential."""
    while True:
        x = exponential(stream)
        if 2.0 * exponential(stream) > (x - 1.0) ** 2:
            return x * (1.0 - 2.0 * float(word(stream) >> uint64(63)))


@bare_kernel
def gamma(stream: Stream, shape: float) -> float:
    """A unit-rate gamma variable (Marsaglia, Tsang 2000)."""
    stay_out_of_line()
    if shape == 1.0:
        return exponential(stream)
    if shape == 2.0:
        return exponential(stream) + exponential(stream)
    if shape == 0.5:
        return 0.5 * _normal(stream) ** 2
    shrink = 1.0
    if shape < 1.0:
        shrink = math.exp(-exponential(stream) / shape)
        shape += 1.0
    d = shape - 1 / 3
    c = 1.0 / math.sqrt(9.0 * d)
    while True:
        x = _normal(stream)
        v = (1.0 + c * x) ** 3
        e = exponential(stream)
        squeezed = e * (1.0 - 0.0331 * x**4) > 0.0331 * x**4
        if v > 0.0 and (squeezed or -e < 0.5 * x * x + d * (1.0 - v + math.log(v))):
            return shrink * d * v


@bare_kernel
def fill_uniform(stream: Stream, out: Array) -> None:
    """Fill a one-dimensional array with uniforms."""
    for start in range(0, out.size, RUN):
        part = out[start : start + RUN]
        random = stream.words[take_words(stream, part.size) :]
        for i in range(part.size):
            part[i] = to_uniform(random[i])


@bare_kernel
def fill_exponential(stream: Stream, out: Array) -> None:
    """Fill a one-dimensional array with unit exponentials."""
    for start in range(0, out.size, RUN):
        part = out[start : start + RUN]
        random = stream.exponentials[take_exponentials(stream, part.size) :]
        for i in range(part.size):
            part[i] = random[i]
