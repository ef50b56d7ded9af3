"""The basis of the plane normal to a design point's direction, which SORM and integration share."""

import numpy as np
import pytest

from calib.arrays import in_normal_plane


@pytest.mark.parametrize("normal", [(0, 0, 1), (0, 0, -1), (1, 0, 0), (2 / 7, -3 / 7, 6 / 7), (0.6, -0.8)])
def test_the_axes_go_to_an_orthonormal_basis_of_the_plane(normal):
    normal = np.array(normal, dtype=float)
    axes = np.eye(normal.size - 1)
    basis = in_normal_plane(normal[:, None], axes)
    assert basis.T @ basis == pytest.approx(axes)
    assert normal @ basis == pytest.approx(0)


def test_the_plane_of_one_variable_is_the_origin():
    assert in_normal_plane(np.array([[1.0, -1.0]]), np.empty((0, 2))).tolist() == [[0, 0]]
