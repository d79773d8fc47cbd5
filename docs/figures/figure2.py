import numpy as np
from matplotlib import pyplot as plt

from modrayleigh import ModifiedRayleigh

from paper import BLACK, GTI, RED, leahy_fft, pulsed

t, f = pulsed(), np.arange(1e-4, 0.0256, 1e-4 / 21)
cases = {"classical": "classical $R^2$", "published": r"modified $\mathcal{R}^2_1$"}

axes = plt.subplots(1, 2, figsize=(9, 3.3), sharey=True)[1]
for ax, (statistic, label) in zip(axes, cases.items(), strict=True):
    power = ModifiedRayleigh(t, gti=GTI, statistic=statistic).power(f)
    ax.plot(f, power, color=RED, lw=0.8, label=label)
    ax.step(*leahy_fft(t), where="mid", color=BLACK, lw=0.8, label="FFT")
    ax.set(xscale="log", xlim=f[[0, -1]], ylim=(0, 60), xlabel="Frequency (Hz)")
    ax.legend(loc="upper right")
axes[0].set_ylabel("Power")
