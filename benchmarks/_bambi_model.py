"""The usual beta model of cover in Bambi. It imports no reefstan, to run in its own environment.

python _bambi_model.py SURVEYS.csv DRAWS.npz
"""

import sys
import time

import bambi
import numpy as np
import pandas as pd
from scipy.special import expit

FORMULA = "cover ~ C(year) + (1|reef) + (1|site)"


def main(surveys_file: str, draws_file: str) -> None:
    surveys = pd.read_csv(surveys_file, dtype={"reef": str, "site": str})
    surveys["site"] = surveys["reef"] + "/" + surveys["site"]
    began = time.process_time()
    model = bambi.Model(FORMULA, surveys, family="beta")
    idata = model.fit(chains=2, cores=1, random_seed=1, progressbar=False)
    seconds, posterior = time.process_time() - began, idata.posterior

    sites = surveys.drop_duplicates("site")
    effects = posterior["1|reef"].sel(reef__factor_dim=sites["reef"].to_list()).to_numpy()
    effects = effects + posterior["1|site"].sel(site__factor_dim=sites["site"].to_list()).to_numpy()
    years = np.pad(posterior["C(year)"].to_numpy(), [(0, 0), (0, 0), (1, 0)])
    years += posterior["Intercept"].to_numpy()[..., None]
    shares = 1 / sites.groupby("reef")["site"].transform("size") / sites["reef"].nunique()
    shared = ["Intercept", "1|reef_sigma", "1|site_sigma", "kappa"]
    np.savez(
        draws_file,
        mean_cover=expit(years[..., None] + effects[:, :, None]) @ shares.to_numpy(),
        shared=np.stack([posterior[name] for name in shared], axis=-1),
        divergences=idata.sample_stats["diverging"].sum(),
        cpu_s=seconds,
        version=bambi.__version__,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
