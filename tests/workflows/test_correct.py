import numpy as np
import pytest
from builders import read_whole

import nntoab
from nntoab import InputError


def test_the_output_of_correct_opens_as_the_same_scene(product, tmp_path):
    path = nntoab.correct(product, tmp_path / "rho_rc.tif")
    again, original = read_whole(path), read_whole(product)
    np.testing.assert_array_equal(again.reflectance, original.reflectance)
    np.testing.assert_array_equal(again.cover, original.cover)
    assert [each.name for each in tmp_path.iterdir()] == ["rho_rc.tif"]
    with pytest.raises(InputError, match="already at the rayleigh level"):
        nntoab.correct(path, tmp_path / "twice.tif")
