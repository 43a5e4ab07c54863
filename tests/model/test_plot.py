import numpy as np
import pytest
from PIL import Image

from ovalcore.ellipse import Ellipse
from ovalcore.errors import InputError
from ovalcore.plot import plot_fit, save_figure

ELLIPSE = Ellipse(40.0, 30.0, 20.0, 10.0, 0.5)
POINTS = np.vstack([ELLIPSE.at(np.arange(12)), [[5, 5], [1e9, 0], [np.nan, 1]]])
INLIERS = np.arange(15) < 12


def test_points_are_drawn_by_kind_and_a_wild_one_is_counted_out_of_view():
    axes = plot_fit(POINTS, ELLIPSE, INLIERS).axes[0]
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    np.testing.assert_array_equal(lines["inliers (12)"], POINTS[:12])
    assert lines["outliers (2; 1 out of view)"].tolist() == [[5, 5]]
    assert ELLIPSE.distances(lines["ellipse"]).max() < 1e-9


def test_a_cropped_image_stays_under_its_own_pixel_coordinates():
    image = np.zeros((200, 300))
    image[30, 40] = 1
    axes = plot_fit(POINTS, ELLIPSE, INLIERS, image=image, roi=(20, 16, 60, 44)).axes[0]
    left, _, _, top = axes.images[0].get_extent()
    row, column = np.argwhere(axes.images[0].get_array())[0]
    assert (left + 0.5 + column, top + 0.5 + row) == (40, 30)
    assert axes.yaxis_inverted()


def test_any_title_is_plain_text_and_the_name_picks_the_format(tmp_path):
    figure = plot_fit(POINTS, ELLIPSE, INLIERS, title="$\\broken{$ 瞳\x1b.csv")
    save_figure(figure, tmp_path / "fit.PNG")
    with Image.open(tmp_path / "fit.PNG") as picture:
        assert picture.format == "PNG"
    with pytest.raises(InputError, match=r"\.png"):
        save_figure(figure, tmp_path / "fit.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["fit.PNG"]
