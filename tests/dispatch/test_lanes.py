import numba
import numpy as np

from bess_xl.dispatch.kernels.lanes import LANES, aligned_zeros, each, greater, load, recast, store, where_greater


def test_lanes_give_the_bits_that_numpy_gives():
    @numba.njit
    def calculate(singles, doubles, found):
        a, b = recast(load(singles, (1, 3))), load(doubles, (0,))
        store(found, (0, 0), (a + b) * each(0.1) - a / b)
        store(found, (1, 0), greater(a, b))
        store(found, (2, 0), where_greater(a, b, each(1.0), recast(recast(b))))

    random = np.random.default_rng(0)
    singles, b = random.normal(size=(2, LANES + 3)).astype(np.float32), random.normal(size=LANES)
    found, a = aligned_zeros(3, LANES), singles[1, 3:].astype(float)
    calculate(singles, b, found)
    assert np.array_equal(found, [(a + b) * 0.1 - a / b, np.maximum(a, b), np.where(a > b, 1, b.astype(np.float32))])
    assert found.ctypes.data % 64 == 0
