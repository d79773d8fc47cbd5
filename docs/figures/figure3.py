import numpy as np
from astropy.timeseries import LombScargle
from matplotlib import pyplot as plt

from modrayleigh import ModifiedRayleigh

from paper import BLACK, BLUE, GTI, RED, binned, steady

t, f = steady(), np.arange(1e-4, 0.0128, 1e-4 / 21)
middle, rate = binned(t)
curves = [
    (r"$\mathcal{R}^2_1$, events", ModifiedRayleigh(t, gti=GTI).power(f), BLACK),
    (r"$\mathcal{R}^2_1$, binned", ModifiedRayleigh(middle, rate).power(f), RED),
    ("Lomb–Scargle", LombScargle(middle, rate, rate.std()).power(f, "psd"), BLUE),
]

left, right = plt.subplots(1, 2, figsize=(9, 3.3))[1]
for label, power, color in curves:
    left.semilogx(f, power, color=color, lw=0.8, label=label)
    right.hist(power, np.arange(0, 12.5, 0.5), density=True, histtype="step", color=color)
x = np.linspace(0, 12, 100)
right.plot(x, np.exp(-x / 2) / 2, "--", color=BLACK, label="$e^{-x/2}/2$")
right.plot(x, np.exp(-x), ":", color=BLUE, label="$e^{-x}$")
left.set(xlabel="Frequency (Hz)", ylabel="Power", xlim=f[[0, -1]])
right.set(xlabel="Power", ylabel="Density", yscale="log", ylim=(1e-3, 1.2), xlim=(0, 12))
left.legend(loc="upper left")
right.legend()
