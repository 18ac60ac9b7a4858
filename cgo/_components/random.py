"""Random numbers inside kernels: SplitMix64 (Steele, Lea and Flood, 2014), whose state is an array of one word."""

import math

import numpy as np
from numpy.typing import NDArray

from cgo._components.kernels import inline, kernel

Stream = NDArray[np.uint64]
"""The state of a lane's random numbers, which each draw advances. A kernel gets it from `stream`."""
_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def streams(seeds: list[int], groups: int) -> Stream:
    """A stream for each (run, group), which depends on nothing but that run's seed."""
    words = [np.random.SeedSequence(seed).generate_state(groups, np.uint64) for seed in seeds]
    return np.array(words, dtype=np.uint64)[..., None]


@inline
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inline
def word(rng: Stream) -> np.uint64:
    """Draw 64 random bits.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.

    Returns
    -------
    numpy.uint64
        The bits.
    """
    rng[0] = state = rng[0] + _GAMMA
    return _mix(state)


@inline
def fill_words(rng: Stream, words: NDArray[np.uint64]) -> None:
    """Fill an array with what `word` would give call after call, but faster.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    words : numpy.ndarray of uint64
        The array to fill.
    """
    state = rng[0]
    for place in range(len(words)):
        state += _GAMMA
        words[place] = _mix(state)
    rng[0] = state


@inline
def uniform(rng: Stream) -> float:
    """Draw a number uniformly from 0 to 1.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.

    Returns
    -------
    float
        At least 0, and less than 1.
    """
    return np.int64(word(rng) >> np.uint64(11)) * 2.0**-53


@inline
def between(rng: Stream, low: float, high: float) -> float:
    """Draw a number uniformly between two bounds.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    low : float
        The lower bound.
    high : float
        The upper bound.

    Returns
    -------
    float
        From `low` to `high`, both included.
    """
    return min(low + uniform(rng) * (high - low), high)


@inline
def below(rng: Stream, count: int) -> np.int64:
    """Draw a whole number below `count`, such as a slot or a variable.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    count : int
        How many there are to choose from.

    Returns
    -------
    int
        From 0 to `count - 1`, or 0 if `count` is 0.
    """
    return np.int64(((word(rng) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))


@inline
def other_than(rng: Stream, count: int, taken: int) -> int:
    """Draw a whole number below `count` that is not `taken`, if there is any other.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    count : int
        How many there are to choose from.
    taken : int
        The one to avoid. If it is out of range, as -1 is, none is avoided.

    Returns
    -------
    int
        From 0 to `count - 1`.
    """
    if count < 2 or not 0 <= taken < count:
        return below(rng, count)
    drawn = below(rng, count - 1)
    return drawn + (drawn >= taken)


def _ziggurat() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The right edges of 256 layers of equal area under the normal density, and the density at each."""
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < 256:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0]), np.array([math.exp(-0.5 * each**2) for each in (*edges, 0.0)])


_TAIL = 3.6541528853610088
_EDGES, _HEIGHTS = _ziggurat()


@inline
def _in_layer(bits: np.uint64) -> tuple[np.int64, float]:
    """A layer from the lowest eight bits, and a place across it from the others."""
    layer = np.int64(bits & np.uint64(255))
    return layer, (np.int64(bits >> np.uint64(11)) * 2.0**-52 - 1) * _EDGES[layer]


@kernel
def _beyond_the_core(rng: Stream, layer: int, x: float) -> float:
    """The rest of `normal`, for the one draw in seventy that does not lie under the next layer."""
    while layer > 0:
        if between(rng, _HEIGHTS[layer], _HEIGHTS[layer + 1]) < math.exp(-0.5 * x * x):
            return x
        layer, x = _in_layer(word(rng))
        if abs(x) < _EDGES[layer + 1]:
            return x
    while True:
        excess = -math.log(1 - uniform(rng)) / _TAIL
        if -2 * math.log(1 - uniform(rng)) > excess * excess:
            return math.copysign(_TAIL + excess, x)


@inline
def normal(rng: Stream) -> float:
    """Draw a standard normal number, by the ziggurat method (Marsaglia and Tsang, 2000).

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.

    Returns
    -------
    float
        With mean 0 and standard deviation 1.
    """
    layer, x = _in_layer(word(rng))
    return x if abs(x) < _EDGES[layer + 1] else _beyond_the_core(rng, layer, x)


@inline
def _tangent(angle: float) -> float:
    """For an angle within a right one of 0: from Lambert's continued fraction for half of it, to 12 digits."""
    half = 0.5 * angle
    square = half * half
    above = half * (135135 - square * (17325 - square * (378 - square)))
    below = 135135 - square * (62370 - square * (3150 - 28 * square))
    return 2 * above * below / (below * below - above * above)


@inline
def cauchy(rng: Stream) -> float:
    """Draw a standard Cauchy number.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.

    Returns
    -------
    float
        With median 0 and scale 1.
    """
    return _tangent(math.pi * (uniform(rng) - 0.5))


@inline
def reserve(rng: Stream, count: int) -> np.uint64:
    """Set aside some draws of a stream, for `two_at` to read in any order.

    A loop in which no draw waits for the one before can be vectorised.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    count : int
        How many draws to set aside.

    Returns
    -------
    numpy.uint64
        The key to them.
    """
    key = rng[0]
    rng[0] = key + np.uint64(count) * _GAMMA
    return key


@inline
def word_at(key: np.uint64, place: int) -> np.uint64:
    """A reserved word, counted from 0. No word depends on the one before, so a loop over them can be vectorised."""
    return _mix(key + np.uint64(place + 1) * _GAMMA)


@inline
def two_at(key: np.uint64, place: int) -> tuple[float, float]:
    """Read one of the draws that `reserve` set aside, as two uniform numbers.

    Parameters
    ----------
    key : numpy.uint64
        What `reserve` returned.
    place : int
        Which draw, from 0.

    Returns
    -------
    tuple of float
        Two numbers strictly between 0 and 1, each with 32 random bits.
    """
    bits = word_at(key, place)
    high, low = np.int64(bits >> np.uint64(32)), np.int64(bits & np.uint64(0xFFFFFFFF))
    return (high + 0.5) * 2.0**-32, (low + 0.5) * 2.0**-32


@inline
def fill_uniform(rng: Stream, values: NDArray[np.float64], count: int) -> None:
    """What `uniform` would give, `count` times over, in a loop that the compiler can vectorise."""
    state = rng[0]
    for place in range(count):
        state += _GAMMA
        values[place] = np.int64(_mix(state) >> np.uint64(11)) * 2.0**-53
    rng[0] = state


@inline
def fill_normal(rng: Stream, values: NDArray[np.float64], count: int) -> None:
    """`count` standard normal deviates."""
    for place in range(count):
        values[place] = normal(rng)


@inline
def fill_cauchy(rng: Stream, values: NDArray[np.float64], count: int) -> None:
    """`count` standard Cauchy deviates."""
    for place in range(count):
        values[place] = cauchy(rng)


@inline
def shuffle_start(rng: Stream, items: NDArray[np.int64], count: int) -> None:
    """Move a random selection of items, in random order, to the start of an array (Fisher and Yates).

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    items : Ints
        The array, which is changed in place.
    count : int
        How many to select. With `len(items)`, all are shuffled.
    """
    for place in range(count):
        other = place + below(rng, len(items) - place)
        items[place], items[other] = items[other], items[place]


@inline
def spin(bounds: NDArray[np.float64], size: int, share: float) -> int:
    """The roulette wheel: given `size` cumulative weights, the place at which `share` of their total is passed."""
    if size == 0 or not 0 < bounds[size - 1] < np.inf:
        return int(share * size)
    low, high, drawn = 0, size - 1, share * bounds[size - 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if drawn < bounds[middle] else (middle + 1, high)
    return low
