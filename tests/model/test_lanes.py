import numba
import numpy as np
import pytest

from lpplmon.model import lanes
from lpplmon.model.lppl import kernels


@numba.njit
def elementary(x, out):
    for i in range(0, x.shape[1], lanes.DOUBLES):
        sin, cos = kernels._sincos(lanes.load(x, (2, i)))
        lanes.store(out, (0, i), kernels._log(lanes.load(x, (0, i))))
        lanes.store(out, (1, i), kernels._exp(lanes.load(x, (1, i))))
        lanes.store(out, (2, i), sin)
        lanes.store(out, (3, i), cos)


def test_vector_functions_match_numpy_over_all_that_a_box_allows():
    x = np.array([np.geomspace(1e-6, 2e8, 4000), *np.linspace([-56, -1400], [77, 2000], 4000).T])
    out = np.empty((4, 4000))
    elementary(x, out)
    np.testing.assert_allclose(out[:2], [np.log(x[0]), np.exp(x[1])], rtol=1e-13, atol=1e-14)
    np.testing.assert_allclose(out[2:], [np.sin(x[2]), np.cos(x[2])], rtol=0, atol=1e-12)


@pytest.mark.parametrize("shape", [(3,), (5, 16), (100, 1000)])
def test_arrays_start_on_a_cache_line(shape):
    array = lanes.zeros(shape, np.float32)
    assert (array.shape, array.ctypes.data % 64, array.any()) == (shape, 0, False)
