import cv2
import numpy as np
import pytest
from skimage.measure import EllipseModel

from ovalcore.ellipse import Ellipse
from ovalcore.interop import to_opencv, to_patch, to_skimage

ANGLES = np.linspace(0, 2 * np.pi, 40, endpoint=False)


@pytest.fixture(params=[0.3, 1.2, 2.0, 2.9])
def ellipse(request):
    return Ellipse(150.0, 120.0, 90.0, 40.0, request.param)


def test_opencv_fits_the_same_rectangle_and_draws_the_same_curve(ellipse):
    rectangle = to_opencv(ellipse)
    theirs = cv2.fitEllipse(ellipse.at(ANGLES).astype(np.float32))
    np.testing.assert_allclose(np.hstack(rectangle), np.hstack(theirs), atol=0.01)
    drawn = np.argwhere(cv2.ellipse(np.zeros((300, 300), np.uint8), rectangle, 255))[:, ::-1]
    assert ellipse.distances(drawn).max() < 1.5


def test_skimage_estimates_the_same_model(ellipse):
    model, theirs = to_skimage(ellipse), EllipseModel.from_estimate(ellipse.at(ANGLES))
    np.testing.assert_allclose(model.predict_xy(ANGLES), theirs.predict_xy(ANGLES), atol=1e-6)


def test_the_patch_follows_the_curve_and_takes_a_style(ellipse):
    patch = to_patch(ellipse, linewidth=3)
    outline = patch.get_patch_transform().transform(np.c_[np.cos(ANGLES), np.sin(ANGLES)])
    np.testing.assert_allclose(outline, ellipse.at(ANGLES))
    assert (patch.get_linewidth(), patch.get_fill()) == (3, False)
    assert to_patch(ellipse, facecolor="red").get_fill()
