"""Crossover and mutation of orders (section 3.3.3). Each takes rows of the stops between the start and the end."""

import numpy as np


def position_crossover(mothers: np.ndarray, fathers: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """About half the places get the father's stops. The other stops fill the rest, in the mother's order."""
    given = random.random(mothers.shape) < 0.5
    placed = np.zeros((len(mothers), mothers.max(initial=0) + 1), bool)
    np.put_along_axis(placed, fathers, given, 1)
    children = fathers.copy()
    children[~given] = mothers[~np.take_along_axis(placed, mothers, 1)]
    return children


def insertion(orders: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Move one stop to another place."""
    count, size = orders.shape
    keys = np.tile(np.arange(size, dtype=float), (count, 1))
    keys[np.arange(count), random.integers(size, size=count)] = random.integers(size + 1, size=count) - 0.5
    return np.take_along_axis(orders, keys.argsort(1), 1)


def reversal(orders: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Fly a stretch backwards, which changes only two legs."""
    places = np.arange(orders.shape[1])
    low, high = np.sort(random.integers(len(places), size=(2, len(orders), 1)), axis=0)
    return np.take_along_axis(
        orders, np.where((low <= places) & (places <= high), low + high - places, places), 1
    )
