"""Ways to bring a variable back into its bounds, which generators offer as the argument `bounds`."""

from typing import Literal, get_args

from cgo.extend import Stream, between, inline

Mending = Literal["random", "clip", "reflect", "wrap", "midway"]
RANDOM, CLIP, REFLECT, WRAP, MIDWAY = range(5)


def code_of(mending: Mending) -> int:
    """The number by which kernels know a way of mending."""
    return get_args(Mending).index(mending)


@inline
def mend(rng: Stream, how: int, value: float, parent: float, low: float, high: float) -> float:
    """`value` if it lies in [low, high], and otherwise a value that does."""
    if low <= value <= high:
        return value
    width, nearest = high - low, high if value > high else low
    if how == RANDOM:
        return between(rng, low, high)
    if how == MIDWAY:
        return 0.5 * (parent + nearest)
    if how == CLIP or width == 0:
        return nearest
    if how == WRAP:
        return low + (value - low) % width
    return high - abs((value - low) % (2 * width) - width)
