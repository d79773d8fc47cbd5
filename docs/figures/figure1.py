import numpy as np
from matplotlib import pyplot as plt

from modrayleigh import ModifiedRayleigh

from paper import BLACK, GTI, RED, leahy_fft, pulsed

t, f = pulsed(), np.linspace(0.003, 0.005, 421)
rayleigh = ModifiedRayleigh(t, gti=GTI, statistic="classical").power(f)
fourier, fft = leahy_fft(t)

axes = plt.subplots(1, 2, figsize=(9, 3.3), sharey=True)[1]
for ax, limits in zip(axes, [(0, 25.6), (3, 5)], strict=True):
    ax.step(1e3 * fourier, fft, where="mid", color=BLACK, lw=0.8, label="FFT")
    ax.plot(1e3 * f, rayleigh, color=RED, label="classical $R^2$")
    ax.set(xlim=limits, xlabel="Frequency (mHz)")
axes[0].set_ylabel("Power")
axes[0].legend()
axes[1].set_xticks([3.5, 4, 4.5])
