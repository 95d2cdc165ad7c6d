"""Counter-based random numbers: draw number k of any stream, without drawing those before it."""

from simnet.engine.records.primitives import signed, unsigned
from simnet.engine.records.record import State, state


def subkey(key: int, counter: int) -> int:
    """53 random bits, fit to be the key of another stream.

    This is output number `counter` of SplitMix64 (Steele, Lea and Flood, 2014) seeded with `key`.
    """
    bits = unsigned(unsigned(key) + unsigned(counter) * 0x9E3779B97F4A7C15)
    bits = unsigned((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9)
    bits = unsigned((bits ^ (bits >> 27)) * 0x94D049BB133111EB)
    return signed((bits ^ (bits >> 31)) >> 11)


def uniform(key: int, counter: int) -> float:
    """Draw number `counter` of the stream `key`, uniform on [0, 1)."""
    return subkey(key, counter) * 2.0**-53


@state
class Random(State):
    """One stream, drawn in order."""

    key: int
    counter: int

    def draw(self) -> float:
        self.counter += 1
        return uniform(self.key, self.counter)

    def below(self, bound: int) -> int:
        return int(self.draw() * bound)
