from astropy import units as u
from matplotlib import pyplot as plt

from modrayleigh import ModifiedZ2, plotting, simulate

from paper import BLACK, RED

z = ModifiedZ2(simulate.crab(seed=0), harmonics=5)
best = z.best_frequency(29.70 * u.Hz, 29.71 * u.Hz)

top, bottom = plt.subplots(2, figsize=(7, 7))[1]
z.harmonic_decomposition(best.frequency, harmonics=14).plot(top)
top.set_xlim(-6e-5, 7e-5)
for frequency, label, color, dashes in [
    (best.frequency, "at the best frequency", BLACK, "-"),
    (29.70323496 * u.Hz, "at the true frequency", RED, "--"),
]:
    plotting.plot_profile(z.fold(frequency, 100), ax=bottom, color=color, label=label, ls=dashes)
bottom.set_ylim(top=1.12 * bottom.get_ylim()[1])
bottom.legend(loc="upper center", ncols=2)
