"""Made-up metrics, and the alarms that a stream raises on them."""

import numpy as np


def wave(length, period, seed=0, amplitude=20):
    """Near 100, with normal noise of deviation 1."""
    noise = np.random.default_rng(seed).normal(size=length)
    return 100 + amplitude * np.sin(2 * np.pi * np.arange(length) / period) + noise


def incidents_in(live, y):
    """By their positions in `y`."""
    found = {}
    for t, value in enumerate(y):
        live.update(value)
        if live.alarm:
            found[t] = live.incident
    return found


def alarms_in(live, y):
    return list(incidents_in(live, y))


def kinds_in(live, y):
    return {t: incident.kind for t, incident in incidents_in(live, y).items()}


def errors_in(live, y):
    errors = []
    for value in y:
        errors.append(value - live.next)
        live.update(value)
    return np.array(errors)
