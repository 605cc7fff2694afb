import numpy as np
import pytest

from analysis import FitError, fit_exponentials

J = np.arange(60)
DECAY = np.exp(-0.1 * J)
UNEVEN = J**1.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": np.where(J == 7, np.nan, DECAY)}, "NaN.*index 7"),
        ({"y": np.where(J == 7, complex(0, np.inf), DECAY)}, "infinity.*index 7"),
        ({"y": np.zeros(60)}, "silent"),
        ({"y": np.ones(60), "constant": True}, "silent"),
        ({"y": []}, "too short"),
        ({"y": ["a", "b"]}, "numbers"),
        ({"y": [[1, 2], [3]]}, "equally long"),
        ({"y": np.ones((2, 100))}, "transpose"),
        ({"order": 30}, "too short for order 30.*Lower the order"),
        ({"order": 0}, "whole number"),
        ({"order": 1.5}, "whole number"),
        ({"order": "aic"}, 'Did you mean "aicc"'),
        ({"dt": 0}, "dt.*above 0"),
        ({"dt": -1}, "dt.*above 0"),
        ({"dt": np.nan}, "dt.*above 0"),
        ({"dt": None}, "either dt"),
        ({"dt": J}, "`times`"),
        ({"times": J}, "either dt"),
        ({"dt": None, "times": J[::-1]}, "Sort them"),
        ({"dt": None, "times": J[1:]}, "one for each"),
        ({"dt": None, "times": J + 1.7e9}, "Subtract the first time"),
        ({"dt": None, "times": UNEVEN, "method": "hsvd"}, "evenly.*varpro"),
        ({"dt": None, "times": UNEVEN, "order": "hankel"}, "evenly.*strict"),
        ({"method": "hsdv"}, 'Did you mean "hsvd"'),
        ({"method": "fourier"}, "Choose from auto, prony"),
        ({"method": "prony", "order": 20}, "too high.*hsvd"),
        ({"method": "iqml", "y": np.ones(300_000)}, "too long.*compressed"),
        ({"method": "cornell", "y": np.cos(J), "order": 2}, "too fast.*hsvd"),
        ({"method": "filtered-pencil", "order": None}, "Give the order"),
        ({"method": "filtered-pencil", "near_hz": 0.6}, "near_hz.*below 0.5"),
        ({"method": "hsvd", "start": [-1]}, "no start option.*auto"),
        ({"method": "hsvd", "variant": "full"}, "no variants"),
        ({"method": "varpro", "variant": "ful"}, 'Did you mean "full"'),
        ({"method": "iqml", "prefilter": "block"}, 'Did you mean "blocks"'),
        ({"method": "compressed", "efficiency": 90}, "below 1"),
        ({"method": "compressed", "variant": "tone", "order": 4}, "one tone.*varpro"),
        ({"undampd": True}, 'Did you mean "undamped"'),
        ({"undamped": True}, "even order"),
        ({"start": [-1, -2]}, "2 starting exponents for order 1"),
        ({"start": [np.nan]}, "finite"),
    ],
)
def test_a_mistake_is_named_with_its_cure(changes, message):
    with pytest.raises(FitError, match=message):
        fit_exponentials(**{"y": DECAY, "dt": 1, "order": 1} | changes)


def test_a_recurrence_that_rounding_would_defeat_is_refused():
    y = np.exp(-np.outer(np.linspace(0, 1, 5000), [1, 2, 4, 8, 16])).sum(axis=1)
    with pytest.raises(FitError, match=r"too close together.*varpro"):
        fit_exponentials(y, 1, method="osborne", order=5)


def test_the_samples_are_left_as_they_were():
    y = 3 * DECAY + 1
    fit_exponentials(y, 1, order=1, constant=True)
    assert np.array_equal(y, 3 * DECAY + 1)
