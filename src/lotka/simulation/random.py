"""Random numbers for native code, in one lane or many.

Each run has its own xoshiro256++ generator (Blackman and Vigna, ACM TOMS 47, 2021), started from
four outputs of SplitMix64 at a position given by the seed and the number of the run. So a run does
not depend on which lane or thread makes it, nor on the other runs.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence

from lotka.compiler import ir
from lotka.compiler.ir import Array, Operand, Value

#: Words of state for a run: four of the generator, and one for breaking ties between events.
_WORDS_A_RUN = 5
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
_ONE = 0x3FF0000000000000  # the bits of 1.0
_SQRT_HALF = 0x3FE6A09E667F3BCD
_MANTISSA = 2**52 - 1


def key_of(seed: int) -> int:
    """64 well-mixed bits, so that neighbouring seeds give unrelated ensembles."""
    digest = hashlib.blake2b(hex(seed).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def splitmix(key: Value, position: Operand) -> Value:
    z = key + ir.as_value(position) * _GOLDEN_GAMMA
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


def tie_key(key: Value, run: Value) -> Value:
    return splitmix(key, run * _WORDS_A_RUN + 4)


def _rotated(x: Value, bits: int) -> Value:
    return ir.intrinsic("fshl", x, x, bits)


class Generator:
    """The state of xoshiro256++, held in registers."""

    def __init__(self, words: Sequence[Value]) -> None:
        self._words = [ir.local(word) for word in words]

    @classmethod
    def for_run(cls, key: Value, run: Value) -> Generator:
        return cls([splitmix(key, run * _WORDS_A_RUN + k) for k in range(4)])

    @classmethod
    def load(cls, memory: Array, stride: Operand = 1, lanes: int = 1) -> Generator:
        return cls([memory.load(stride * k, lanes) for k in range(4)])

    def store(self, memory: Array, stride: Operand = 1) -> None:
        for k, word in enumerate(self._words):
            memory[stride * k] = word

    def bits(self) -> Value:
        a, b, c, d = (word.get() for word in self._words)
        result = _rotated(a + d, 23) + a
        c, d = c ^ a, d ^ b
        for word, new in zip(
            self._words, (a ^ d, b ^ c, c ^ (b << 17), _rotated(d, 45)), strict=True
        ):
            word.set(new)
        return result

    def _from_one_to_two(self) -> Value:
        return ir.real_of_bits((self.bits() >> 12) | _ONE)

    def uniform(self) -> Value:
        """In [0, 1), on a grid of 2^-52."""
        return self._from_one_to_two() - 1.0

    def exponential(self) -> Value:
        """With mean 1, and never 0 or infinite."""
        return minus_log(self._from_one_to_two() - (1.0 - 2.0**-53))


def minus_log(x: Value) -> Value:
    """-log x for a positive, normal x, to a relative 1e-14, with no call and no branch.

    With x = m 2^e and m within a factor sqrt(2) of 1, log m = 2 atanh(s) for s = (m - 1)/(m + 1),
    and the series of atanh converges quickly since |s| < 0.172.
    """
    shifted = ir.bits_of(x) + (_ONE - _SQRT_HALF)
    # Placing the exponent under the bits of 2^52 converts it, for which AVX2 has no instruction.
    e = ir.real_of_bits((shifted >> 52) | 0x4330000000000000) - (2.0**52 + 1023)
    m = ir.real_of_bits((shifted & _MANTISSA) + _SQRT_HALF)
    s = (m - 1) / (m + 1)
    z = s * s
    # Estrin's scheme: the chain of dependent operations is half as long as Horner's.
    terms = [ir.fma(z, -2 / (2 * k + 3), -2 / (2 * k + 1)) for k in range(0, 8, 2)]
    z2 = z * z
    series = ir.fma(z2 * z2, ir.fma(z2, terms[3], terms[2]), ir.fma(z2, terms[1], terms[0]))
    return ir.fma(e, -math.log(2), s * series)
