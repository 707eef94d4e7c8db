"""Column generation: a program over a growing pool of routes, and a bound from its prices.

At any prices that are not negative, no plan earns more than the price of all the resources plus
what each image gains on its cheapest route. So the bound holds wherever the search stops.
"""

import math
import time
from collections import Counter, defaultdict

import numpy as np

from satcache_env.baselines.backhaul.following import Draft, Routes
from satcache_env.baselines.backhaul.image_kinds import images_by_kind, loads_along
from satcache_env.baselines.backhaul.pricing import ROWS_PER_RESOURCE, cheapest_at_prices, row_share
from satcache_env.baselines.solvers.milp import Program
from satcache_env.compiled.struct import Floats, Floats2D

Column = tuple[int, tuple[int, ...]]  # a kind of image, and a route's moves
Row = tuple[int, int]  # a resource, and which of its rows

_TOLERANCE = 1e-6
_MEMORY = 0.7  # of the best prices so far; the program's own swing too widely to search by


class RoutePool:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._ledger = draft, draft.ledger
        self._images_of_kind = images_by_kind(self._ledger)
        self._kind_of = {
            n: kind for kind, numbers in enumerate(self._images_of_kind) for n in numbers
        }
        self._columns: dict[Column, int] = {}
        self._shares: dict[Row, dict[int, float]] = defaultdict(dict)  # of each column
        self._binding: dict[Row, None] = {}  # rows enter the linear program once they are broken
        self._best_prices = np.zeros((len(self._ledger.capacity_mbit), ROWS_PER_RESOURCE))
        self.bound = float(len(self._ledger.images))

    def add(self, routes: Routes) -> None:
        for number, moves in routes.items():
            self._add_column(self._kind_of[number], moves)

    def generate(self, stop_at: float, known: int) -> None:
        """Until no route is worth adding, or a plan that delivers `known` is proven best."""
        self._search_at(self._best_prices, np.zeros(len(self._images_of_kind)))
        while time.perf_counter() < stop_at and whole_bound(self.bound) > known:
            rows = list(self._binding)
            answer = self._program(rows).solve(stop_at - time.perf_counter(), relaxed=True)
            if answer.values is None or not len(answer.row_prices):
                return
            kind_prices, row_prices = np.split(
                np.maximum(-answer.row_prices, 0), [len(self._images_of_kind)]
            )
            prices = np.zeros_like(self._best_prices)
            for row, price in zip(rows, row_prices, strict=True):
                prices[row] = price
            size = len(self._columns) + len(self._binding)
            self._bind_broken_rows(answer.values)
            self._search_at(_MEMORY * self._best_prices + (1 - _MEMORY) * prices, kind_prices)
            self._search_at(prices, kind_prices)
            if len(self._columns) + len(self._binding) == size:
                return

    def best_plan(self, seconds: float, start: Routes) -> Routes:
        """The best whole choice among the pool's routes, which must include `start`'s."""
        capacities = [(resource, row) for resource, row in self._shares if row == 0]
        program = self._program([row for row in self._binding if row[1] > 0])
        for resource, row in capacities:  # in whole Mbit, so that no tolerance lets one slip by
            capacity_mbit = int(self._ledger.capacity_mbit[resource])
            shares = self._shares[resource, row].items()
            program.constrain(
                [(c, round(s * capacity_mbit)) for c, s in shares], high=capacity_mbit
            )
        used = Counter(self._columns[self._kind_of[n], tuple(moves)] for n, moves in start.items())
        values = program.solve(seconds, used).values
        if values is None:
            return start
        unrouted = [iter(numbers) for numbers in self._images_of_kind]
        return {
            next(unrouted[kind]): list(moves)
            for (kind, moves), images in zip(self._columns, values, strict=True)
            for _ in range(round(images))
        }

    def _add_column(self, kind: int, moves: list[int]) -> None:
        if (kind, tuple(moves)) in self._columns:
            return
        column = self._columns[kind, tuple(moves)] = len(self._columns)
        for resource, mbit in loads_along(self._ledger, self._images_of_kind[kind][0], moves):
            capacity_mbit = int(self._ledger.capacity_mbit[resource])
            for row in range(ROWS_PER_RESOURCE):
                if share := row_share(row, mbit, capacity_mbit):
                    shares = self._shares[resource, row]
                    shares[column] = shares.get(column, 0.0) + share

    def _program(self, rows: list[Row]) -> Program:
        """Its constraints are one for each kind of image, and then `rows`."""
        program = Program()
        of_kind: list[list[tuple[int, float]]] = [[] for _ in self._images_of_kind]
        for kind, _ in self._columns:
            of_kind[kind].append((program.variable(-1.0, math.inf), 1.0))
        for terms, numbers in zip(of_kind, self._images_of_kind, strict=True):
            program.constrain(terms, high=len(numbers))
        for row in rows:
            program.constrain(self._shares[row].items(), high=1.0)
        return program

    def _bind_broken_rows(self, values: Floats) -> None:
        """Of each resource, the row that the solution breaks most."""
        loads: dict[int, Floats] = defaultdict(lambda: np.zeros(ROWS_PER_RESOURCE))
        columns = list(self._columns)
        for column in np.flatnonzero(values > _TOLERANCE).tolist():
            for resource in set(columns[column][1]):
                for row in range(ROWS_PER_RESOURCE):
                    if shares := self._shares.get((resource, row)):
                        loads[resource][row] += values[column] * shares.get(column, 0.0)
        for resource, load in loads.items():
            if load.max() > 1 + _TOLERANCE:
                self._binding[resource, int(load.argmax())] = None

    def _search_at(self, prices: Floats2D, kind_prices: Floats) -> None:
        """Add the routes that gain more than their kind's price, and keep a better bound."""
        bound = float(prices.sum())
        for kind, numbers in enumerate(self._images_of_kind):
            length, price = cheapest_at_prices(*self._draft, numbers[0], prices)
            bound += len(numbers) * max(1 - price, 0)
            if 1 - price > kind_prices[kind] + _TOLERANCE:
                self._add_column(kind, self._draft.route[:length].tolist())
        if bound < self.bound:
            self.bound, self._best_prices = bound, prices


def whole_bound(bound: float) -> int:
    """Images arrive whole."""
    return math.floor(bound + _TOLERANCE)
