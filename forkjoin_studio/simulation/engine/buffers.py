"""Arrays for the kernel's vector code."""

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.simulation.kernel.records import GENERATOR, LANES


def vectors(count: int) -> Array:
    """That many vectors of zeros, flattened. Each lies within one line of the processor's cache."""
    spare = np.zeros((count + 1) * LANES)
    first = -spare.ctypes.data // spare.itemsize % LANES
    return spare[first : first + count * LANES]


def generators(count: int, seed: np.random.SeedSequence) -> Array:
    """That many for `samplers.fill`, one after another. A generator depends only on the seed and its own place."""
    states = vectors(count * GENERATOR)
    states.view(np.uint64)[:] = np.random.PCG64(seed).random_raw(len(states))
    return states
