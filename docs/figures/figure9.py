import numpy as np
from matplotlib import pyplot as plt

from modrayleigh import ModifiedRayleigh

from paper import BLACK, BLUE, RED, binned, steady

(t, rate), f = binned(steady()), np.geomspace(1e-4, 0.0128, 3000)
deviates = np.random.default_rng(0).standard_normal(t.size)

ax = plt.subplots()[1]
for scatter, color, dashes in ((0, BLACK, "-"), (0.1, RED, "--"), (0.25, BLUE, "-")):
    power = ModifiedRayleigh(t, rate, np.abs(1 + scatter * deviates)).power(f)
    ax.semilogx(f, power, dashes, color=color, lw=1, label=f"errors scatter by {scatter:.0%}")
ax.set(xlabel="Frequency (Hz)", ylabel="Power", xlim=f[[0, -1]])
ax.legend(loc="upper left")
