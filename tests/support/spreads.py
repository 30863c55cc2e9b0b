"""Simulated spreads, and the real ones as dated series."""

import csv
from datetime import UTC, datetime, timedelta

import numpy as np


def simulate(count, alpha, gamma, eta, transition, seed=0):
    """The values, and the state behind each move."""
    rng = np.random.default_rng(seed)
    edges = np.cumsum(transition, axis=1)
    ys, states, state = [gamma[0] / (1 - alpha[0])], [], 0
    for z, u in zip(rng.standard_normal(count - 1), rng.random(count - 1), strict=True):
        ys.append(alpha[state] * ys[-1] + gamma[state] + eta[state] * z)
        states.append(state)
        state = int(np.searchsorted(edges[state], u))
    return np.array(ys), np.array(states)


def spread_events(series, count, seed=0):
    """One a day, with spells of stress."""
    ys, _ = simulate(count, (0.95, 0.95), (5, 12), (1, 8), [[0.98, 0.02], [0.08, 0.92]], seed)
    start = datetime(2020, 1, 1, tzinfo=UTC)
    return [
        {"type": "spread", "series": series, "time": (start + timedelta(day)).isoformat(), "spread_bp": y}
        for day, y in enumerate(ys.round(2).tolist())
    ]


def dated(path, date_column, column):
    """Days and values, without the missing ones."""
    with path.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row[column] not in ("", ".", "NA")]
    return sorted((row[date_column], float(row[column])) for row in rows)
