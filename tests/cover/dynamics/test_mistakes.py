"""A mistake in a file of dynamics is named, with its line or its rates, before any sampling."""

from unittest import mock

import pytest

import reefstan as rs
from reefstan.cover.bleaching.options import BleachingOptions

GOOD = """\
// rate gain ~ normal(0.5, 0.3)
// rate loss ~ student_t(4, 0.2, 0.1) T[0.01, 2]
matrix derivative(matrix state, matrix rate) {
  vector[rows(state)] N = state[ : , 1];
  return rep_matrix(rate[ : , 1] .* (1 - N) - rate[ : , 2] .* N, 1);
}
matrix first_state(vector cover) {
  return rep_matrix(cover, 1);
}
vector cover_of(matrix state) {
  return state[ : , 1];
}
"""
SURVEYS = rs.simulate(reefs=2, sites=1).surveys


@pytest.fixture
def written(tmp_path):
    def write(old="", new=""):
        assert old in GOOD
        (tmp_path / "my reef.stan").write_text(GOOD.replace(old, new, 1))
        return tmp_path / "my reef.stan"

    return write


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[ : , 1];\n  return rep", "[ : , 1]\n  return rep", r"line [45]: Ill-formed"),
        ("(1 - N)", "(1 - M)", r'line 5: Identifier "M" not in scope.*\n +return rep_matrix'),
        ("1] .* (1", "1] * (1", r"line 5: Ill-typed .*operator \*\. Instead supplied"),
        ("  return state[ : , 1];\n}", "  return state[ : , 1];", "line 11: "),
        ("vector cover_of", "vector total", r"has no function cover_of. Add `vector cover_of\("),
        ("(vector cover)", "(vector cover, real x)", r"line 7: write `matrix first_state\("),
        (".* N, 1)", ".* N, 2)", "line 3: derivative returns 2 column.*first_state 1"),
        ("rate[ : , 2]", "rate[ : , 3]", "line 3: derivative fails.* `rate` has 2: gain, loss"),
        ("return state[ : , 1]", "return state[ : , 2]", "line 10: cover_of fails.* has 1 column"),
        ("rate[ : , 2]", "0.3", "line 3: derivative does not use column 2 .* loss"),
        ("rate[ : , 2]", "rate[1, 2]", "line 3: derivative must return one row for each site"),
        ("(cover, 1)", "(cover / 2, 1)", "line 7: first_state turns a cover of 0.01 into"),
        ("normal(0.5, 0.3)", "gamma(2, 2)", r"line 1: 'gamma\(2, 2\)' is not a prior"),
        ("normal(0.5, 0.3)", "normal(0.5, -1)", "line 1: A prior's df and scale"),
        ("rate loss", "rate gain", "line 2: The rate gain is named twice"),
        ("rate loss", "rate rho", "cannot be called 'rho'"),
        ("matrix first", "#include other.stan\nmatrix first", "line 7: .* cannot #include"),
        ("matrix deriv", "functions {\nmatrix deriv", "line 3: write the functions alone"),
        ("matrix first", "real steps(real x) { return x; }\nmatrix first", "line 7: .* name steps"),
        ("matrix first", "real kappa(real x) { return x; }\nmatrix first", "line 7: .* name kappa"),
        ("- rate[ : , 2] .* N", "- rate[ : , 2]", r"line 3: state 1 leaves 0 to 1 \(-.*, loss = 0"),
        ("(1 - N)", "log(N - 0.3)", r"line 3: state 1 turns NaN .* rates gain = [\d.]+, loss = "),
    ],
)
def test_each_mistake_is_named_before_sampling(written, old, new, message):
    sampling = mock.patch("reefstan.engines.sample", side_effect=AssertionError)
    with sampling, pytest.raises(rs.DataError, match=f"(?s)my reef.stan.*{message}"):
        rs.fit(SURVEYS, dynamics=written(old, new))


def test_cover_is_checked_where_the_states_are_not_fractions():
    with pytest.raises(rs.DataError, match=r"logistic.stan, line \d+: cover leaves 0 to 1.*capac"):
        rs.fit(SURVEYS, dynamics="logistic", priors={"capacity": rs.Prior.normal(1, 1)})


def test_rates_come_from_the_file_unless_they_are_given(written):
    declared = {"gain": rs.Prior.normal(0.5, 0.3), "loss": rs.Prior(4, 0.2, 0.1, 0.01, 2)}
    assert rs.Dynamics(written()).rates == declared
    given = {"up": rs.Prior.flat(0, 1), "down": rs.Prior.cauchy(0, 0.1)}
    assert rs.Dynamics(written(), rates=given).rates == given
    options = BleachingOptions(
        dynamics=str(written()), priors={"loss": given["down"], "rho": (1, 1)}
    )
    assert options.priors.by_rate == declared | {"loss": given["down"]}
    assert (options.priors.rho, options.errors) == ((1, 1), "correlated")
    with pytest.raises(rs.DataError, match="need names and priors"):
        rs.Dynamics(written(GOOD[: GOOD.index("matrix")], ""))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dynamics": "logistc"}, "no file logistc. Did you mean 'logistic'"),
        ({"dynamics": 3}, "must be one of 'bleaching'"),
        ({"dynamics": "logistic", "priors": "flat"}, "four bleaching rates"),
        ({"dynamics": "logistic", "priors": {"mortality": rs.Prior.flat(0, 1)}}, "key of priors"),
    ],
)
def test_options_that_do_not_suit_the_dynamics_are_refused(options, message):
    with pytest.raises(rs.DataError, match=message):
        rs.fit(SURVEYS, **options)


def test_too_few_steps_are_refined(written, brief_fit):
    fast = {"gain": rs.Prior.normal(2.2, 0.01), "loss": rs.Prior.normal(2.2, 0.01)}
    with pytest.warns(rs.ReefstanWarning, match="Fitting again with solver_steps"):
        fit = brief_fit(
            SURVEYS, dynamics=written(), priors=fast, pooling="complete", solver_steps=1
        )
    assert fit.options.steps > 1
    assert fit.solver_error < 1e-3
