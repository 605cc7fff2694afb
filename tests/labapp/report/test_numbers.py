import pytest

from labapp.report.numbers import with_error


@pytest.mark.parametrize(
    ("value", "sd", "text"),
    [
        (0.207071, 0.000123, "0.20707 ± 0.00012"),
        (166.8, 0.0996, "166.80 ± 0.10"),
        (12345.6, 234, "12350 ± 230"),
        (1.4912e-5, 2.1e-8, "(1.4912 ± 0.0021)e-5"),
        (1.5, 0, "1.5"),
    ],
)
def test_a_value_is_rounded_to_its_uncertainty(value, sd, text):
    assert with_error(value, sd) == text
