import numpy as np
import pytest

from ovalcore.camera.contract import LENGTH_FRACTION
from ovalcore.camera.core.controller.fixed import raw
from ovalcore.camera.core.program.estimates import blur_variance, shrinking
from ovalcore.camera.core.words import LENGTH
from ovalcore.camera.host.results import _shrinking


@pytest.mark.parametrize("softness", [[2, 3], [4, 5, 5], [7, 8]])
@pytest.mark.parametrize(("a", "b"), [(6, 6), (12, 7), (20, 19), (90, 30)])
def test_the_host_takes_back_the_correction_that_the_core_made(a, b, softness):
    words = shrinking(LENGTH(a), LENGTH(b), blur_variance(sum(softness), len(softness)))
    made = np.ldexp([raw(word) for word in words], -LENGTH_FRACTION)
    assert _shrinking(a, b, np.array(softness)) == pytest.approx(made, rel=0.02, abs=0.002)
