import numpy as np
import pytest

import reefstan as rs
from reefstan import engines
from reefstan.engines import Sampling, cmdstan_build, rounds
from reefstan.engines.convergence import next_round
from reefstan.engines.settings import Chains
from reefstan.results.diagnostics import diagnose

# A narrow ridge, which takes several rounds; or, with a wide gap, two modes.
PROGRAM = """
data { real gap; int K; }
parameters { matrix[1, 2] x; real<lower=0> s; vector[K] unused; }
transformed parameters { real total = sum(x); }
model {
  total ~ std_normal();
  x[1, 1] - x[1, 2] ~ normal(0, 0.1);
  target += log_sum_exp(lognormal_lpdf(s | -gap, 0.5), lognormal_lpdf(s | gap, 0.5));
}
"""
ROUNDS = Sampling(warmup=150, draws=50, max_draws=2000)


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "ridge.stan"
    path.write_text(PROGRAM)

    def sample(sampling=ROUNDS, gap=0, **options):
        return engines.sample(path, {"gap": gap, "K": 0}, sampling, **{"progress": False} | options)

    return sample


def drawn(idata):
    return idata["posterior"].sizes["draw"]


@pytest.mark.parametrize("metric", ["diag", "dense"])
def test_rounds_stop_once_the_diagnostics_pass(run, engine, metric):
    idata = run(ROUNDS.changed(metric=metric), engine=engine)
    assert 50 < drawn(idata) < 2000
    assert idata["sample_stats"].sizes["draw"] == drawn(idata)
    assert diagnose(idata).ok
    assert float(idata["posterior"]["total"].std()) == pytest.approx(1, abs=0.1)
    assert float(np.log(idata["posterior"]["s"]).std()) == pytest.approx(0.5, abs=0.05)


def test_the_seed_fixes_the_result_on_any_number_of_cores(run, engine):
    one, two = (run(ROUNDS.changed(cores=n), engine=engine)["posterior"]["x"] for n in (1, 2))
    assert np.array_equal(one, two)
    exact = run(ROUNDS.changed(draws=50), engine=engine)["posterior"]["x"]
    assert np.array_equal(exact, one[:, :50])
    assert len(np.unique(one[..., 0, 0])) > 0.9 * one[..., 0, 0].size


def test_only_the_checked_variables_decide(run):
    assert drawn(run(checked=lambda variables: {"s": variables["s"]})) < drawn(run())


def test_the_cap_holds(run):
    assert drawn(run(ROUNDS.changed(max_draws=90))) == 90


def test_chains_in_separate_modes_stop_early_and_say_so(run):
    inits = [{"x": [[0, 0]], "s": np.exp(side), "unused": []} for side in (-9, -9, 9, 9)]
    idata = run(ROUNDS.changed(max_draws=1000), gap=9, inits=inits)
    assert drawn(idata) < 200
    problems = " ".join(diagnose(idata).problems)
    assert "separate modes" in problems
    assert "more draws." not in problems


def test_divergences_shorten_the_steps(tmp_path):
    # Steps that suit the body of this density are too long for its steep side.
    path = tmp_path / "skewed.stan"
    path.write_text("parameters { real x; } model { target += 0.4 * x - exp(x); }")
    loose = Sampling(warmup=150, draws=500, target_accept=0.6, max_draws=4000)
    first, idata = (
        engines.sample(path, {}, sampling, progress=False)
        for sampling in (loose.changed(draws=500), loose)
    )
    assert diagnose(first).divergences > 0
    assert diagnose(idata).ok
    assert float(np.exp(idata["posterior"]["x"]).mean()) == pytest.approx(0.4, abs=0.06)


def test_a_round_is_sized_by_what_is_lacking():
    assert next_round(500, 0.9, 250, 4000) == 0
    assert next_round(500, 1.01, 250, 4000) == 125
    assert next_round(500, 1.4, 250, 4000) == pytest.approx(270, abs=1)
    assert next_round(500, 2, 250, 4000) == 300
    assert next_round(500, 2, 250, 600) == 100


def test_every_progress_bar_reaches_its_end(run, capsys):
    total = drawn(run(progress=True))
    bars = [line.rsplit("\r", 1)[-1] for line in capsys.readouterr().err.split("\n") if line]
    assert len(bars) > 1
    assert all("100%" in bar for bar in bars)
    assert f"on to {total} of at most 2000" in bars[-1]


def test_a_default_cmdstan_that_cannot_compile_gives_way(run, monkeypatch):
    def fail(*_, **__):
        raise rs.EngineError("CmdStan could not compile.")

    monkeypatch.delenv("REEFSTAN_ENGINE")
    monkeypatch.setattr(cmdstan_build, "looks_installed", lambda: True)
    monkeypatch.setattr(cmdstan_build, "installation", lambda: None)
    monkeypatch.setattr(cmdstan_build, "executable", fail)
    monkeypatch.setattr("shutil.which", lambda name: name)
    with pytest.warns(rs.ReefstanWarning, match="embedded engine. CmdStan could not compile"):
        assert run(ROUNDS.changed(draws=9))["sample_stats"].attrs["engine"] == "stanli"
    with pytest.raises(rs.EngineError, match="could not compile"):
        run(engine="cmdstan")
    monkeypatch.setattr("shutil.which", lambda name: None)
    with pytest.warns(rs.ReefstanWarning, match="make was not found"):
        assert engines.choose_engine() == "stanli"


def test_a_chain_stuck_in_divergences_gets_shorter_steps():
    rng, steps = np.random.default_rng(1), []

    def run(sampling, inits, report, tuning):
        steps.append(None if tuning is None else tuning.step_size)
        x, divergent = rng.normal(size=(4, sampling.draws)), np.zeros((4, sampling.draws))
        if tuning is None or tuning.step_size >= 1:
            x[0], divergent[0] = 3, 1
        return Chains({"x": x}, {"divergent__": divergent}, np.ones(4), np.ones((4, 1)))

    chains = rounds.draw(run, Sampling(draws=200, max_draws=2000), None, dict, None)
    assert steps[:2] == [None, 0.5]
    assert not chains.statistics["divergent__"].any()


def test_a_chain_that_sticks_after_a_retry_gets_another():
    rng, steps = np.random.default_rng(1), []

    def run(sampling, inits, report, tuning):
        steps.append(1 if tuning is None else tuning.step_size)
        x, divergent = rng.normal(size=(4, sampling.draws)), np.zeros((4, sampling.draws))
        if steps[-1] > 0.3:
            x[0, 150:], divergent[0, 150:] = 9, 1
        return Chains({"x": x}, {"divergent__": divergent}, np.ones(4), np.ones((4, 1)))

    chains = rounds.draw(run, Sampling(draws=200, max_draws=600), None, dict, None)
    assert steps == [1, 0.5, 0.25]
    assert not chains.statistics["divergent__"].any()


def diverging_once(at, total):
    """The calls that `draw` makes when one chain diverges at a draw of the first round."""
    rng, calls = np.random.default_rng(1), []

    def run(sampling, inits, report, tuning):
        x, divergent = rng.normal(size=(4, sampling.draws)), np.zeros((4, sampling.draws))
        divergent[2, at] = tuning is None
        calls.append((x, inits, tuning))
        return Chains({"x": x}, {"divergent__": divergent}, np.ones(4), np.ones((4, 1)))

    return rounds.draw(run, Sampling(draws=400, max_draws=total), None, dict, None), calls


@pytest.mark.parametrize(("at", "total", "kept"), [(0, 900, 0), (399, 900, 399), (399, 500, 100)])
def test_chains_go_on_from_a_divergence_for_a_whole_round(at, total, kept):
    chains, [(first, _, _), (second, starts, tuning)] = diverging_once(at, total)
    assert [start["x"] for start in starts] == list(first[:, at])
    assert tuning.step_size == 0.7
    assert second.shape == (4, 400)
    assert np.array_equal(chains.variables["x"], np.hstack([first[:, :kept], second]))


def test_divergences_that_shorter_steps_do_not_mend_are_kept():
    rng = np.random.default_rng(1)

    def run(sampling, inits, report, tuning):
        divergent = np.tile(np.arange(sampling.draws) == 7, (4, 1))
        x = rng.normal(size=divergent.shape)
        return Chains({"x": x}, {"divergent__": divergent}, np.ones(4), np.ones((4, 1)))

    chains = rounds.draw(run, Sampling(draws=400, max_draws=900), None, dict, None)
    assert chains.statistics["divergent__"].sum() == 4
