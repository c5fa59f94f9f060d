import matplotlib.pyplot as plt
import numpy as np
import pytest

import freqtrack as ft

IQ = ft.simulate(lines=12, gates=50).iq
RESULT = ft.track_field(IQ, anchor="first", uncertainty=True)


@pytest.fixture(autouse=True)
def draw_and_close():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def test_profile_lies_on_its_repeated_spectrum():
    given = plt.subplots()[1]
    ax = ft.plot.profile(RESULT, IQ, index=3, ax=given)
    assert ax is given
    assert [line.get_ydata()[0] for line in ax.lines[:2]] == [-0.5, 0.5]
    np.testing.assert_array_equal(ax.lines[2].get_ydata(), RESULT.frequency[3])
    assert len(ax.collections) == 1
    image, (low, high) = ax.images[0].get_array().data, ax.images[0].get_extent()[2:]
    rows = ((RESULT.frequency[3] - low) / (high - low) * len(image)).astype(int)
    assert np.median(image[rows, np.arange(50)]) > 0.9


@pytest.mark.parametrize("polar", [False, True])
def test_before_and_after_share_a_scale_with_units(polar):
    pair = ft.plot.before_after(RESULT, IQ, scale=2, polar=polar)
    drawn = [(ax.collections if polar else ax.images)[0] for ax in pair]
    assert drawn[0].get_clim() == drawn[1].get_clim() == pytest.approx((-3, 3), abs=0.1)
    assert abs(drawn[0].get_array()).max() <= 1
    assert "m/s" in drawn[1].colorbar.ax.get_ylabel()
    assert {ax.name for ax in pair} == {"polar" if polar else "rectilinear"}


def test_fit_path_ends_at_zero():
    fit = ft.fit(IQ, method="vignes")
    heights = ft.plot.fit_path(fit, label="vignes").lines[0].get_ydata()
    assert (len(heights), heights[-1]) == (len(fit.path), 0)


def test_wrong_shapes_name_the_remedy():
    with pytest.raises(ValueError, match="index="):
        ft.plot.profile(RESULT)
    with pytest.raises(ValueError, match="projection"):
        ft.plot.frame(RESULT.frequency, polar=True, ax=plt.subplots()[1])
