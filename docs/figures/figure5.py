from matplotlib import pyplot as plt

from detection import draw, study

draw(study(runs=200), plt.subplots(1, 2, figsize=(9, 3.5))[1])
