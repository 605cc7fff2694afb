import pytest

from labapp.report.numbers import with_error, with_errors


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


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((119.89981234, 6.4e-5, 1.41), "119.9 ± 1.4 (syst.)"),
        ((4.0388e-6, 7.4e-8, 2e-8), "(4.04 ± 0.07 (stat.) ± 0.02 (syst.))e-6"),
        ((1.00312, 0.0021, 0.0104), "1.003 ± 0.002 (stat.) ± 0.010 (syst.)"),
        ((-0.0004, 0.25, 0), "0.00 ± 0.25 (stat.)"),
    ],
)
def test_a_value_has_the_digits_that_both_errors_allow(numbers, text):
    assert with_errors(*numbers) == text
