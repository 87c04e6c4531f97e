"""Watches a made-up metric a point at a time, and draws its bands and alarms in monitor.png.

Needs matplotlib.
"""

import matplotlib.pyplot as plt
import numpy as np

import hwc

DAY = 96  # quarters of an hour
LEARNT = 14 * DAY

random = np.random.default_rng(0)
time = np.arange(21 * DAY)
requests = (500 - 200 * np.cos(2 * np.pi * time / DAY)) * random.lognormal(0, 0.03, len(time))
requests[LEARNT + 130] *= 1.3  # a spike
requests[LEARNT + 230 : LEARNT + 236] = np.nan  # no data
requests[LEARNT + 330 :] *= 1.45  # a new customer
requests[LEARNT + 530 : LEARNT + 538] *= 0.1  # an outage of two hours

live = hwc.Auto(DAY).fit(requests[:LEARNT]).stream()
bands, alarms = [], []
for t in time[LEARNT:]:
    bands.append(live.interval(99))
    live.update(requests[t])
    if live.alarm:
        alarms.append(t)
        print(f"alarm at point {t - LEARNT}, {live.incident}")

days = time[LEARNT:] / DAY
_, ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
ax.fill_between(days, *np.transpose(bands), alpha=0.3, linewidth=0, label="99% band")
ax.plot(days, requests[LEARNT:], color="0.25", linewidth=0.8, label="requests")
ax.plot(np.divide(alarms, DAY), requests[alarms], "o", color="C3", fillstyle="none", label="alarm")
ax.set_xlabel("day")
ax.legend(ncols=3, loc="upper left")
plt.savefig("monitor.png", dpi=100)
