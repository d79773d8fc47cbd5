"""Time against size, as benchmarks/sizes.py last measured it."""

import json

from matplotlib import pyplot as plt

from paper import RESULTS

measured = json.loads((RESULTS / "scaling.json").read_text())
ax = plt.subplots()[1]
for (events, times), marker in zip(measured["events"].items(), "os^", strict=True):
    ax.loglog(measured["frequencies"], times, marker=marker, label=f"{int(events):,} events")
ax.loglog(*measured["direct"], "k:x", label="100,000 events, direct sum")
ax.set(xlabel="Frequencies", ylabel="Time (s)", title="Blind, at other sizes")
ax.legend(loc="upper center", bbox_to_anchor=(0.58, 1))
