import numpy as np
import pytest
from helpers import make, wavy
from numpy.testing import assert_array_equal

from specutils_akf import available_methods, denoise, register_method


def test_a_function_gets_what_it_names_and_may_return_errors():
    @register_method("inspect")
    def inspect(flux, sigma, mask, factor=1):
        flux[mask] = -1
        return flux, sigma * factor

    mask = np.arange(600) == 9
    result = denoise(make(wavy(), 0.5, mask=mask), "inspect", factor=3)
    assert "inspect" in available_methods()
    assert_array_equal(result.data, np.where(mask, -1, wavy()))
    assert_array_equal(result.uncertainty.array, 1.5)


@pytest.mark.parametrize("function", [lambda flux: flux[1:], lambda flux: flux * np.nan])
def test_a_wrong_result_is_refused(function):
    register_method("wrong")(function)
    with pytest.raises(ValueError, match="600 finite values"):
        denoise(make(wavy()), "wrong")


def test_mistakes():
    with pytest.raises(ValueError, match="built-in"):
        register_method("auto")
    with pytest.raises(TypeError, match="takes a name"):
        register_method(np.abs)
    with pytest.raises(ValueError, match="'savgol'"):
        denoise(make(wavy()), "savitzky")
    with pytest.raises(TypeError, match="needs the setting 'width'"):
        denoise(make(wavy()), "savgol")
