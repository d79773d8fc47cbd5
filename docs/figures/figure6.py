import numpy as np
from astropy.timeseries import LombScargle
from matplotlib import pyplot as plt

from modrayleigh import ModifiedRayleigh

from paper import BLACK, BLUE, RED, SPAN, binned, steady

(t, rate), f = binned(steady()), np.arange(1e-4, 0.0128, 1e-5)

figure, axes = plt.subplots(2, 3, figsize=(9, 5.5), sharey="row", height_ratios=[1, 2])
for gaps, (top, bottom) in enumerate(axes.T, 1):
    centres = SPAN * np.arange(1, gaps + 1) / (gaps + 1)
    seen = np.abs(t[:, None] - centres).min(axis=1) > 500
    top.step(t / 1e3, rate * seen, where="mid", color=BLACK, lw=0.7)
    top.set(xlabel="Time (ks)")
    for label, power, style in [
        (
            "Lomb–Scargle, gaps as zeros",
            LombScargle(t, rate * seen).power(f),
            {"color": BLUE, "lw": 2},
        ),
        (
            r"$\mathcal{R}^2_1$, gaps as zeros",
            ModifiedRayleigh(t, rate * seen).power(f),
            {"color": RED},
        ),
        (
            r"$\mathcal{R}^2_1$, gaps left out",
            ModifiedRayleigh(t[seen], rate[seen]).power(f),
            {"color": "0.55", "zorder": 1},
        ),
    ]:
        bottom.loglog(f, power / (power.sum() * 1e-5), label=label, **{"lw": 0.8, **style})
    bottom.set(xlabel="Frequency (Hz)", ylim=(1, 1e4), xlim=f[[0, -1]])
axes[0, 0].set_ylabel("Rate (1/s)")
axes[1, 0].set_ylabel("Power over its area (1/Hz)")
figure.legend(*bottom.get_legend_handles_labels(), loc="outside lower center", ncols=3)
