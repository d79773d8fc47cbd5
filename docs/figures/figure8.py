import numpy as np
from matplotlib import pyplot as plt
from scipy import stats

from modrayleigh import ModifiedRayleigh

from paper import BLACK, BLUE, GTI, RED, moments, steady

t, f = steady(), np.arange(1e-4, 0.0128, 1e-4 / 21)
observed, mean, variances, _ = moments(t, f)
cosine, sine = (part(observed - mean) / np.sqrt(part(variances)) for part in (np.real, np.imag))
power = ModifiedRayleigh(t, gti=GTI).power(f)

axes = plt.subplot_mosaic("ad;ad;bd;be;ce;ce", figsize=(9, 6.5))[1]
terms = {"cosine term": cosine**2, "sine term": sine**2, "their sum": cosine**2 + sine**2}
for key, (label, term) in zip("abc", terms.items(), strict=True):
    axes[key].semilogx(f, term, color=BLACK, lw=1.4, label=label)
    axes[key].semilogx(f, power, color=RED, lw=0.7, label=r"$\mathcal{R}^2_1$")
    axes[key].set(xlabel="Frequency (Hz)", ylabel="Power", xlim=f[[0, -1]])

x = np.linspace(-4, 4, 25)
for label, values, color in (("cosine", cosine, BLACK), ("sine", sine, RED)):
    axes["d"].hist(values, x, density=True, histtype="step", color=color, label=label)
axes["d"].plot(x, stats.norm.pdf(x), "--", color=BLUE, label="normal")
axes["d"].set(xlabel="Standardised sum", ylabel="Density")

classical = ModifiedRayleigh(t, gti=GTI, statistic="classical").power(f)
for label, values, color in (("classical", classical, BLACK), ("modified", power, RED)):
    centred = values - values.mean()
    lagged = np.correlate(centred, centred, "full")[f.size - 1 :][: 21 * 12]
    axes["e"].plot(np.arange(lagged.size) / 21, lagged / lagged[0], color=color, label=label)
axes["e"].set(xlabel="Lag (Fourier spacings)", ylabel="Autocovariance over variance")
for key, ax in axes.items():
    ax.legend(loc="upper right" if key == "e" else "upper left")
