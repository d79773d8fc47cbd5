import numpy as np
from matplotlib import pyplot as plt

from paper import BLACK, BLUE, EVENTS, RED, moments, steady

f = np.geomspace(1e-4, 0.0128, 2500)
observed, mean, variances, covariance = moments(steady(), f)

axes = plt.subplots(1, 3, figsize=(9.5, 3.3), sharex=True)[1]
for ax, name, part in zip(axes, "CS", (np.real, np.imag), strict=False):
    ax.plot(f, part(observed), color=BLACK, lw=1.5, label=f"${name}$")
    ax.plot(f, part(mean), color=RED, lw=0.8, label=rf"$\langle {name} \rangle$")
    ax.plot(f, part(observed - mean), color=BLUE, lw=0.8, label="difference")
    ax.set(ylabel="Mean over the events")
axes[2].plot(f, 2 * EVENTS * variances.real, color=BLACK, lw=0.8, label=r"$\sigma_C^2$")
axes[2].plot(f, 2 * EVENTS * variances.imag, color=RED, lw=0.8, label=r"$\sigma_S^2$")
axes[2].plot(f, 2 * EVENTS * covariance, color=BLUE, lw=0.8, label=r"$\sigma_{CS}$")
axes[2].set(ylabel="Value × 2N", xscale="log", xlim=f[[0, -1]])
for ax, place in zip(axes, ("upper right", "upper right", "center right"), strict=True):
    ax.set_xlabel("Frequency (Hz)")
    ax.legend(loc=place)
