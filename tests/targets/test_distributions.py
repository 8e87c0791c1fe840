import numpy as np
import pytest
from scipy import integrate, special, stats

import pl_vdsp
from pl_vdsp import Target


def masses(target):
    """Before they were scaled to sum to 1."""
    return target.state().reshape(target.shape) ** 2 * (1 - target.cut_off_mass)


def test_both_tails_keep_their_digits():
    half = np.diff(special.ndtr(np.linspace(-30, 0, 9)))
    found = masses(Target.from_distribution(stats.norm(), (-30, 30), 4))
    np.testing.assert_allclose(found, [*half, *half[::-1]], rtol=1e-12)


def test_poles_get_their_mass_and_the_domain_ends_at_them():
    target = Target.from_distribution(stats.beta(0.5, 0.5), qubits=5)
    assert (target.domain, target.cut_off_mass) == (((0, 1),), 0)
    edges = np.linspace(0, 1, 33)
    np.testing.assert_allclose(masses(target), np.diff(np.arcsin(edges**0.5)) * 2 / np.pi)
    np.testing.assert_allclose(target.values(), edges[1:] - 1 / 64)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy's newer random variables")
def test_the_newer_random_variables():
    pairs = (
        (2 * stats.Normal() + 1, stats.norm(1, 2)),
        (stats.Binomial(n=9, p=0.3), stats.binom(9, 0.3)),
    )
    for new, old in pairs:
        ours, theirs = (Target.from_distribution(law, qubits=3) for law in (new, old))
        np.testing.assert_allclose(masses(ours), masses(theirs), rtol=1e-9)
    # Between two peaks, both tails are a half, and their difference is lost to rounding.
    peaks = stats.Mixture([stats.Normal(mu=-10), stats.Normal(mu=10)])
    valley = masses(Target.from_distribution(peaks, (-16, 16), 8))[128]
    assert valley == pytest.approx(integrate.quad(peaks.pdf, 0, 1 / 8, epsabs=0)[0], 1e-5, abs=0)


@pytest.mark.parametrize("domain", [None, (0, 15), (0, 16), (-0.5, 15.5)])
def test_a_discrete_law_gets_a_bin_for_each_value(domain):
    target = Target.from_distribution(law := stats.poisson(3), domain, 4)
    assert target.values().tolist() == list(range(16))
    np.testing.assert_allclose(masses(target), law.pmf(range(16)), rtol=1e-12)
    assert target.cut_off_mass == pytest.approx(law.sf(15))


def test_a_thin_tail_does_not_widen_a_discrete_laws_bins():
    assert Target.from_distribution(stats.poisson(2), qubits=3).values().tolist() == list(range(8))


@pytest.mark.parametrize(
    ("law", "domain", "expected"),
    [
        (stats.randint(0, 8), None, [2, 2, 2, 2]),
        (stats.randint(0, 6), (0, 5), [2, 1, 1, 2]),
        (stats.randint(0, 4, loc=0.1), (0, 4), [1, 1, 1, 1]),
        (stats.rv_discrete(values=([0.1, 0.2, 0.9], [0.2, 0.3, 0.5])), (0, 1), [1, 0, 0, 1]),
        (stats.multinomial(1, [0.25, 0.75]), None, [0, 3, 1, 0]),
    ],
)
def test_other_discrete_laws(law, domain, expected):
    found = masses(Target.from_distribution(law, domain, 2)).ravel()
    np.testing.assert_allclose(found, np.divide(expected, sum(expected)), atol=1e-14)


def test_a_correlated_normal_against_its_conditional_form():
    law = stats.multivariate_normal([0, 1], [[1, 1.8], [1.8, 4]])
    target = Target.from_distribution(law, [(-3, 3), (-7, 9)], [1, 2])

    def mass(x0, y0):
        given = lambda x, y: special.ndtr((y - 1 - 1.8 * x) / 0.76**0.5)  # noqa: E731
        density = lambda x: np.exp(-(x**2) / 2) * (given(x, y0 + 4) - given(x, y0))  # noqa: E731
        return integrate.quad(density, x0, x0 + 3)[0] / (2 * np.pi) ** 0.5

    expected = [[mass(x, y) for y in (-7, -3, 1, 5)] for x in (-3, 0)]
    np.testing.assert_allclose(masses(target), expected, atol=1e-8)
    assert target.values([0, 6]).tolist() == [[-1.5, -5], [1.5, 3]]


def test_a_multivariate_t_has_the_marginal_of_a_t():
    law = stats.multivariate_t([0, 0], [[1, 0.5], [0.5, 1]], df=9)
    found = masses(Target.from_distribution(law, [(-4, 4), (-40, 40)], [2, 4])).sum(axis=1)
    np.testing.assert_allclose(found, np.diff(stats.t(9).cdf([-4, -2, 0, 2, 4])), atol=1e-8)


def test_a_large_grid_is_interpolated():
    target = Target.from_distribution(stats.expon(), (0, 8), 40)
    assert target.interpolation_error < 1e-6
    first, *_ = target.tensors
    assert (first[0, 1] ** 2).sum() == pytest.approx(1 / (1 + np.exp(4)), rel=1e-6)
    assert target.values(2**39) == pytest.approx(4)


@pytest.mark.parametrize(
    "law", [stats.norm(5, 2), stats.lognorm(0.5), [stats.t(5), stats.poisson(99)]]
)
def test_a_default_domain_cuts_off_little_and_resolves_the_bulk(law):
    target = Target.from_distribution(law, qubits=10)
    assert target.num_qubits == 10
    assert 0 < target.cut_off_mass < 1e-3
    assert masses(target).max() < 0.05


def test_a_large_cut_off_is_told():
    with pytest.warns(UserWarning, match=r"cuts off 31\.7%") as caught:
        Target.from_distribution(stats.norm(), (-1, 1), 3)
    assert caught[0].filename == __file__


def test_samples_are_binned_as_numpy_bins_them():
    samples = np.random.default_rng(0).normal(size=(500, 2)).round(1)
    for domain in None, [(-3, 3.4), (-3.2, 3.2)]:
        target = Target.from_samples(samples, domain, [3, 2])
        counts, _ = np.histogramdd(samples, [8, 4], domain)
        np.testing.assert_allclose(masses(target), counts / 500, atol=1e-15)


@pytest.mark.parametrize("dtype", [np.int64, np.uint8, np.float32, np.float64, object])
@pytest.mark.parametrize("domain", [None, (0, 15), (0, 16)])
def test_whole_samples_keep_their_values(dtype, domain):
    draws = np.random.default_rng(0).poisson(3, 1000)
    target = Target.from_samples(draws.astype(dtype), domain, 4)
    assert target.values().tolist() == list(range(16))
    np.testing.assert_allclose(masses(target), np.bincount(draws, minlength=16) / 1000)


def test_each_variable_is_whole_or_not_by_itself():
    target = Target.from_samples([[1.0, 0.5], [6.0, 1.5]], qubits=[3, 1])
    assert target.domain == ((0.5, 8.5), (0.5, 1.5))


@pytest.mark.parametrize("bulk", [np.linspace(-1, 1, 999), np.arange(9), [0] * 90 + [1, 2, 3, 4]])
@pytest.mark.parametrize("outlier", [-9999, 1e6])
def test_a_far_outlier_is_told(bulk, outlier):
    with pytest.warns(UserWarning, match="outliers.*most of the mass in a bin") as caught:
        Target.from_samples([*bulk, outlier], qubits=6)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("qubits", [1, 6])
def test_ordinary_samples_get_no_warning(qubits):
    rng = np.random.default_rng(0)
    mostly_zero = rng.random(5000) * (rng.random(5000) < 0.1)
    for draws in rng.normal(size=5000), rng.exponential(size=5000), mostly_zero, [7.0, 7.0]:
        assert Target.from_samples(draws, qubits=qubits).cut_off_mass == 0


@pytest.mark.parametrize(
    "samples",
    [
        [[1, 2], [3, np.nan], [2, 1]],
        [[1, 2], [3, None], [2, 1]],
        np.ma.masked_equal([[1, 2], [3, -1], [2, 1]], -1),
    ],
)
def test_a_draw_with_a_missing_value_is_left_out_on_request(samples):
    with pytest.raises(ValueError, match=r"index \(1, 1\).*skip_missing=True"):
        Target.from_samples(samples, qubits=2)
    target = Target.from_samples(samples, qubits=2, skip_missing=True)
    np.testing.assert_allclose(masses(target), [[0, 0.5], [0.5, 0]])


@pytest.mark.parametrize("law", [stats.zipf(3), stats.betabinom(40, 2, 3, loc=5)])
def test_a_law_without_a_formula_for_its_sum(law):
    target = Target.from_distribution(law, qubits=4)
    [(start, stop)] = target.domain
    np.testing.assert_allclose(masses(target), np.diff(law.cdf(np.linspace(start, stop, 17))))


def test_a_very_long_discrete_tail_needs_a_domain(monkeypatch):
    monkeypatch.setattr("pl_vdsp._targets.distributions.summed.MAX_SUMMED", 2**14)
    for law in stats.zipf(1.5), stats.zipf(1.01):
        with pytest.raises(ValueError, match="Pass a domain"):
            Target.from_distribution(law, qubits=4)
    with pytest.warns(UserWarning, match="cuts off"):
        target = Target.from_distribution(law := stats.zipf(1.01), (1, 16), 4)
    np.testing.assert_allclose(masses(target), law.pmf(range(1, 17)))
    for law in stats.zipf(2), stats.yulesimon(0.1):
        with pytest.warns(UserWarning, match="most of the mass in a bin"):
            Target.from_distribution(law, qubits=4)


@pytest.mark.parametrize("scale", [1e-300, 1e19, 1e300])
def test_the_scale_changes_no_mass(scale):
    laws = stats.lognorm(0.4, scale=scale), stats.lognorm(0.4)
    np.testing.assert_allclose(*(masses(Target.from_distribution(law, qubits=5)) for law in laws))


@pytest.mark.parametrize("start", [-np.pi, 0, 7])
def test_an_angle_takes_any_one_period(start):
    target = Target.from_distribution(law := stats.vonmises(2), (start, start + 2 * np.pi), 2)
    edges = start + np.arange(4) * np.pi / 2
    expected = [integrate.quad(law.pdf, edge, edge + np.pi / 2)[0] for edge in edges]
    np.testing.assert_allclose(masses(target), expected)
    assert 0 <= target.cut_off_mass < 1e-12


def test_masses_keep_their_values_through_padding_and_saving(tmp_path):
    target = Target.from_probabilities([1, 2, 5], domain=(10, 16))
    np.testing.assert_allclose(masses(target), [1 / 8, 2 / 8, 5 / 8, 0])
    pl_vdsp.compile_state(target, strategy="mpd").save(tmp_path / "saved.json")
    assert pl_vdsp.load(tmp_path / "saved.json").values().tolist() == [11, 13, 15, 17]
    assert Target.from_probabilities([1, 2, 5]).values().tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (Target.from_probabilities, [[0.5, -0.1]], "negative mass -0.1 at 1"),
        (Target.from_probabilities, [[0.5, np.nan]], "nan at index 1"),
        (Target.from_probabilities, [[0, 0]], "all zero"),
        (Target.from_samples, [[1, np.nan], None, 2], "nan at index 1"),
        (Target.from_samples, [[], None, 2], "empty"),
        (Target.from_samples, [[1.5, 1.5], None, 2], "empty domain"),
        (Target.from_samples, [[1, 2], (3, 4), 2], "holds no mass"),
        (Target.from_samples, [[1, 2], None, 40], "past the limit"),
        (Target.from_distribution, [stats.norm(), (1, 1), 2], "is empty"),
        (Target.from_distribution, [stats.norm(), (1, -1), 2], "is empty"),
        (Target.from_distribution, [stats.norm(), (0, np.inf), 2], "must be finite"),
        (Target.from_distribution, [stats.expon(), (-2, -1), 2], "holds no mass"),
        (Target.from_distribution, [stats.norm(0, -1), None, 2], "not valid"),
        (Target.from_distribution, [stats.norm([0, 1]), None, 2], "a single one"),
        (Target.from_distribution, [stats.norm(), None, [2, 2]], "each of the 1"),
        (Target.from_distribution, [stats.norm(1e17, 1), None, 8], "cannot tell 256 bins"),
        (Target.from_distribution, [stats.norm(1e15, 1), None, 8], "cannot tell 256 bins"),
        (Target.from_distribution, [stats.norm(1e17, 9), (1e17, 1e17 + 64), 8], "cannot tell"),
        (Target.from_distribution, [stats.lognorm(500), None, 8], "Pass a domain"),
        (Target.from_distribution, [stats.vonmises(2), (-6.3, 6.3), 4], "one period"),
        (Target.from_samples, [[2**60, 2**60 + 3], None, 2], "cannot tell"),
        (Target.from_samples, [[-1e308, 1e308], None, 2], "Scale the samples"),
        (Target.from_distribution, [stats.yulesimon(0.001), None, 2], "no median"),
        (Target.from_distribution, [stats.norm()], "how many qubits"),
        (Target.from_distribution, [stats.gamma, None, 2], "needs its parameters"),
        (Target.from_distribution, [stats.dirichlet([1, 2, 3]), None, 2], "from_samples"),
    ],
)
def test_bad_input(make, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(*arguments)
