import numpy as np

from reefstan import cores


def test_loo_scores_samples_whose_likelihood_is_the_same_in_every_draw(fit):
    log_lik = fit.idata["log_likelihood"]["log_lik"].to_numpy()
    constant = np.ptp(log_lik, axis=(0, 1)) == 0
    assert constant.any()
    loo = fit.loo()
    np.testing.assert_allclose(loo.pointwise["elpd"][constant], log_lik[0, 0, constant])
    assert loo.reliable[constant].all()


def test_one_run_is_not_said_to_agree(example, quick_fit):
    lone = quick_fit(example.core, example.setup, runs=1, free=["flow_moderate_deep_1"])
    assert "A single run cannot show" in cores.report(lone).render()
