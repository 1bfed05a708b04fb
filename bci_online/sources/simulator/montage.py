"""Electrode names and places for the simulated head."""

import numpy as np

# The first of these are used first, so that even one channel sees the response.
_FIRST = "Pz Cz Fz Oz P3 P4 PO7 PO8 C3 C4 F3 F4 Fp1 Fp2 O1 O2 P7 P8 T7 T8 F7 F8"
_ROWS = {"Fp": 4, "AF": 3, "F": 2, "FC": 1, "C": 0, "CP": -1, "P": -2, "PO": -3, "O": -4}
_COLUMNS = {"Fp": "z12", "O": "z12", "AF": "z3478", "PO": "z3478"}
_TEMPORAL = {"FC": "FT", "C": "T", "CP": "TP"}
_HEAD_RADIUS = 0.095


def montage(n_channels: int) -> dict[str, tuple[float, float]]:
    """Return places on the flattened scalp: x to the right, y to the nose, and radius 1 at Fpz, T8 and Oz.

    Past the 10-10 system's 61 sites, channels are numbered and spread evenly.
    """
    sites = _ten_ten()
    names = list(dict.fromkeys([*_FIRST.split(), *sites]))[:n_channels]
    places = {name: site for name, site in sites.items() if name in names}
    n_extra = n_channels - len(places)
    for k in range(n_extra):
        radius, angle = 1.15 * np.sqrt((k + 0.5) / n_extra), k * np.pi * (3 - np.sqrt(5))
        places[f"E{len(places) + 1}"] = (radius * np.cos(angle), radius * np.sin(angle))
    return places


def head_position(x: float, y: float) -> tuple[float, float, float]:
    """Return a flattened place on a sphere, in metres."""
    polar, azimuth = np.hypot(x, y) * np.radians(72), np.arctan2(y, x)
    ring = _HEAD_RADIUS * np.sin(polar)
    return float(ring * np.cos(azimuth)), float(ring * np.sin(azimuth)), float(_HEAD_RADIUS * np.cos(polar))


def patch(places: np.ndarray, centre: tuple[float, float], width: float) -> np.ndarray:
    """Return how strongly each of `places`, (n, 2), sees a source under `centre`: 1 right above it."""
    return np.exp(-((places - centre) ** 2).sum(axis=1) / (2 * width**2))


def _ten_ten() -> dict[str, tuple[float, float]]:
    sites = {}
    for row, step in _ROWS.items():
        for column in _COLUMNS.get(row, "z12345678"):
            number = 0 if column == "z" else int(column)
            outward = min(number, 1) if abs(step) == 4 else (number + 1) // 2 / 4
            edge = np.radians(18 * step)
            x = outward * np.cos(edge) * (-1 if number % 2 else 1)
            y = (1 - outward**2) * step / 4 + outward**2 * np.sin(edge)
            sites[(_TEMPORAL.get(row, row) if number > 6 else row) + column] = (float(x), float(y))
    return sites
