import numpy as np
import pytest
from pytest import approx

from labapp.cli import expfit_output

T = np.arange(400) / 200
NOISE = 1e-3 * np.random.default_rng(0).standard_normal(400)
RINGING = 3 * np.exp(-2 * T) * np.cos(2 * np.pi * 7 * T + 0.5) + NOISE
EXPONENT = [-2, 14 * np.pi]


@pytest.fixture
def save(tmp_path):
    def save(samples, name="a.npy"):
        np.save(tmp_path / name, samples)
        return tmp_path / name

    return save


def test_the_default_needs_only_the_rate(labapp, save):
    reply = labapp("expfit", save(RINGING), "--rate", 200, "--json")
    result = reply.json
    assert (reply.status, reply.err) == (0, "")
    assert (result["method"], result["converged"], result["constant"]) == ("auto", True, None)
    assert result["rss"] == approx(np.sum(NOISE**2), rel=0.03)
    upper, lower = result["terms"]
    assert upper["exponent"] == approx(EXPONENT, abs=4 * max(upper["exponent_sd"]))
    assert upper["amplitude"] == approx([1.5 * np.cos(0.5), 1.5 * np.sin(0.5)], abs=1e-3)
    assert lower["exponent"] == [upper["exponent"][0], -upper["exponent"][1]]


def test_the_table_shows_a_real_sinusoid_once_and_whole(labapp, save):
    path = save(RINGING + 1 - np.exp(-5 * T))
    lines = labapp("expfit", path, "--rate", 200, "--constant").out.splitlines()
    assert lines[0].startswith("auto, order 3, converged")
    decay, sinusoid = ([float(x) for x in line.split() if x != "±"] for line in lines[3:5])
    assert [decay[k] for k in (0, 1, 3)] == approx([0, 5, -1], abs=0.01)
    assert [sinusoid[k] for k in (0, 2, 4, 5)] == approx([7, 2, 3, 0.5], abs=0.01)
    assert lines[5:] == ["", lines[6]] and lines[6].startswith("Constant: ")


def test_complex_samples_keep_the_sign_of_their_frequency(labapp, save):
    path = save(2j * np.exp((-1 - 30j) * T) + (1 + 2j))
    arguments = ("expfit", path, "--rate", 200, "--method", "hsvd", "--order", 1, "--constant")
    result = labapp(*arguments, "--json").json
    assert result["terms"][0]["exponent"] == approx([-1, -30])
    assert result["constant"] == approx([1, 2])
    assert "-4.7746" in labapp(*arguments).out


@pytest.mark.parametrize(
    "options",
    [
        "--method varpro --variant full --guess=-1+43j --max-growth 0 --max-iterations 20",
        "--method osborne --variant difference --order 2",
        "--method compressed --efficiency 0.9",
        "--method filtered-pencil --near-hz 7 --order 2",
        "--order hankel --noise-sd 0.001",
    ],
)
def test_the_variants_can_be_reached(labapp, save, options):
    result = labapp("expfit", save(RINGING), "--rate", 200, "--json", *options.split()).json
    assert result["terms"][0]["exponent"] == approx(EXPONENT, abs=0.05)


def test_channels_stretches_and_uneven_times(labapp, save):
    path = save(np.column_stack([np.exp(-T), 2 * np.exp(-T)]))
    both = labapp("expfit", path, "--rate", 200, "--json").json
    assert np.ravel(both["terms"][0]["amplitudes"]) == approx([1, 0, 2, 0])
    late = labapp("expfit", path, "--rate", 200, "--channels", 2, "--start", 1, "--json").json
    assert late["terms"][0]["amplitude"] == approx([2 / np.e, 0])
    timed = labapp("expfit", save(np.exp(-3 * T**2)), "--times", save(T**2, "t.npy"), "--json").json
    assert timed["terms"][0]["exponent"] == approx([-3, 0])


def test_a_run_file_is_fitted_at_its_own_rate(labapp, request):
    path = request.config.rootpath / "tests" / "data" / "run-v1.h5"
    strongest = max(labapp("fit", path, "--json").json["modes"], key=lambda m: m["amplitude"])
    term = labapp("expfit", path, "--order", 2, "--json").json["terms"][0]
    assert term["exponent"][1] / (2 * np.pi) == approx(strongest["frequency_hz"], abs=0.2)


def test_warnings_go_to_stderr_and_unknown_errors_are_null(labapp, save):
    reply = labapp("expfit", save(np.exp(T)), "--rate", 200, "--order", 1, "--json")
    assert "Warning: A term grows" in reply.err and reply.json["warnings"]
    two = labapp("expfit", save([2, 1]), "--rate", 1, "--method", "prony", "--order", 1, "--json")
    assert two.json["terms"][0]["exponent_sd"] == [None, None]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", ["sample rate", "--rate"]),
        ("--rate 0", ["above 0 Hz"]),
        ("--rate 1 --method varpor", ['"varpro"']),
        ("--rate 1 --order 200", ["a.npy", "too short", "Lower the order"]),
        ("--rate 1 --order 2.5", ["whole number"]),
        ("--rate 1 --order 3 --undamped", ["even order"]),
        ("--rate 1 --method iqml --order 2 --prefilter blocks", ["too fast", "hsvd"]),
        ("--rate 1 --guess fast", ["--guess="]),
        ("--rate 1 --start 500", ["before 400 s"]),
        ("--rate 1 --times t.npy", ["--times", "--rate"]),
    ],
)
def test_mistakes(labapp, save, options, words):
    labapp("expfit", save(RINGING), *options.split()).refused(*words)


def test_a_text_file_with_uneven_times(labapp, write):
    t = np.geomspace(1, 900, 60).round(3) - 1
    rows = (f"{ms};{3 * np.exp(-4e-3 * ms):.12f}".replace(".", ",") for ms in t)
    path = write("decay.csv", "\n".join(["t (ms);v", *rows]))
    (term,) = labapp("expfit", path, "--order", 1, "--json").json["terms"]
    assert (*term["exponent"], *term["amplitude"]) == pytest.approx((-4, 0, 3, 0), abs=1e-8)


def test_an_offset_is_fitted_unasked_and_the_share_left_is_given(labapp, save):
    arguments = ("expfit", save(RINGING + 2), "--rate", 200)
    reply = labapp(*arguments, "--json")
    assert "offset" in reply.err and len(reply.json["terms"]) == 2
    assert reply.json["constant"] == approx(2, abs=1e-3)
    share = reply.json["unexplained"]
    assert share == approx(np.var(NOISE) / np.var(RINGING), rel=0.03)
    assert f"{100 * share:.3g} % unexplained" in labapp(*arguments).out
    assert labapp(*arguments, "--no-constant", "--json").json["constant"] is None


def test_too_high_an_order_has_its_noise_marked(labapp, save):
    arguments = ("expfit", save(RINGING), "--rate", 200, "--order", 4)
    reply = labapp(*arguments, "--json")
    assert "only noise" in reply.err and "only noise" in reply.json["warnings"][-1]
    assert sum(term["may_be_noise"] for term in reply.json["terms"]) == 2
    rows = labapp(*arguments).out.splitlines()[3:]
    assert sum(not row.endswith("NOISE?") for row in rows) == 1


def test_longer_work_shows_its_progress_on_stderr(labapp, save, monkeypatch):
    monkeypatch.setattr(expfit_output, "QUIET_S", 0)
    reply = labapp("expfit", save(RINGING), "--rate", 200, "--json")
    assert "Fitting: order 2 leaves" in reply.err and len(reply.json["terms"]) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pitch_hz"),
    [("emily_c4_mf_rr1.wav", 261.2), ("fender_G3_s4_soft_01.flac", 195.63)],
)
def test_a_real_note_gives_a_few_of_its_partials(labapp, public_data, name, pitch_hz):
    path = public_data / "strings" / name
    result = labapp("expfit", path, "--start", 0.5, "--stop", 0.72, "--json").json
    partials = [term["exponent"][1] / (2 * np.pi * pitch_hz) for term in result["terms"][::2]]
    assert 2 <= len(partials) <= 10 and result["unexplained"] < 0.05
    assert partials == approx(np.round(partials), rel=0.01)


def test_a_file_of_times_is_read_in_its_unit(labapp, save, write):
    def fit(heading):
        times = write("t.csv", "\n".join([heading, *map(str, 1000 * T**2)]))
        return labapp("expfit", save(np.exp(-3 * T**2)), "--times", times, "--json")

    for heading in ("t (ms)", "delay [ms]", "millis"):
        assert fit(heading).json["terms"][0]["exponent"] == approx([-3, 0])
    fit("t (fortnight)").refused("fortnight", "no unit of time")
