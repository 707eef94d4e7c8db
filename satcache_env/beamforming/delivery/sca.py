"""The paper's delivery solver: successive convex approximation (Algorithm 2), in cvxpy.

Departures:
- The paper gives its clustering variables e to Gurobi. Here they are relaxed, as in its section
  IV-B1, which prices a paid link's power at a fetch over the point's limit (29c). Later rounds
  price it at a fetch over its last power, which drives faint links to nothing (its reference 33).
  The links that remain are then fixed, and the weights are found again.
- (31) linearises |h·w|² / η. We linearise |h·w|, which needs no η and allows all that (32) does.
- The paper assumes a feasible start. Here each user has a dear slack, and the user with the most
  is given up if it stays when every link that the backhaul allows is on.
"""

import warnings
from typing import Any

import cvxpy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from satcache_env.beamforming.delivery.task import SINR_MARGIN, Complexes2D, Task

_MOST_ROUNDS = 20
_SETTLED = 2e-3
_FAINT = 2e-3  # a paid link of less strength is off
_TIE_BREAK = 0.1  # the spread of prices, without which twin links would both stay on
_STILL = 0.02  # of a link's power
_SLACK_PRICE = 20.0  # times all the power there is, for the whole of a user's amplitude
_NO_SLACK = 2e-4
_AIMED_LOAD = 1 - 1e-5
_CROWDED_RISE = 1.5  # in the price of a node's links, each round that it fetches too much

Flags2D = NDArray[np.bool_]
Floats2D = NDArray[np.float64]


class Sca:
    def __init__(self, task: Task) -> None:
        network, points = task.network, task.network.points
        self._network = network
        self._channel = task.channel.copy()
        self._own = task.user_stream[:, None] == np.arange(task.streams)
        self._paid = ~task.free[: task.streams]
        sizes = points["stop_antenna"] - points["first_antenna"]
        self._of_point = np.repeat(np.eye(len(points)), sizes, axis=0)  # (antenna, point)
        self._possible = ~self._paid | (network.most_fetches[points["node"]] > 0)
        self._amplitude = np.sqrt(SINR_MARGIN * network.target_sinr)
        self._admitted = (task.reach * self._possible[task.user_stream]).sum(1) > self._amplitude
        self._best_gain = (self._own.T[:, :, None] * task.gain).max(axis=1)  # (stream, point)
        self._weights = self._matched_weights()
        self._slack = np.zeros(len(self._channel))
        self.costs_w: list[float] = []  # after each round of clustering, with its links rounded

    def solve(self) -> Complexes2D:
        """(stream, antenna), within every limit."""
        while self._admitted.any():
            self._cluster()
            for links in [self._rounded(least) for least in (_FAINT, _FAINT**2, _FAINT**3, 0.0)]:
                if self._refine(links):
                    return self._within_limits()
            self._admitted[np.argmax(np.where(self._admitted, self._slack, -1))] = False
            self._weights = self._matched_weights()
        return np.zeros_like(self._weights)

    def _matched_weights(self) -> Complexes2D:
        """A start in which every member hears its stream."""
        gains = np.maximum((np.abs(self._channel) ** 2).sum(axis=1, keepdims=True), 1e-30)
        return (self._own.T * self._admitted) @ (self._amplitude * self._channel.conj() / gains)

    def _sent_w(self) -> Floats2D:
        """(stream, point)"""
        return np.abs(self._weights) ** 2 @ self._of_point

    def _full_w(self) -> Floats2D:
        """A link's strength is its power over this: its stream's, or its nearest member's need."""
        stream_w = np.maximum(self._sent_w().sum(axis=1, keepdims=True), 1e-30)
        return 1 / np.maximum(1 / stream_w, self._best_gain / self._amplitude**2)

    def _cluster(self) -> None:
        network, nodes = self._network, self._network.points["node"]
        # Backhaul that costs nothing is still limited, so crowding must have a price to raise.
        least_w = network.fetch_cost_w + 1e-4 * network.total_limit_w
        fetch_w = least_w * np.linspace(1, 1 + _TIE_BREAK, len(nodes))
        per_w = self._paid * network.fetch_cost_w / network.points["limit_w"]
        before_w = self._sent_w()
        for round_ in range(_MOST_ROUNDS):
            self._solve_convex(self._possible, 1 + per_w)
            sent_w, faint_w = self._sent_w(), _FAINT * self._full_w()
            fetches = (self._paid & (sent_w > faint_w)).sum(axis=0)
            self.costs_w.append(float(sent_w.sum() + network.fetch_cost_w * fetches.sum()))
            crowded = (np.bincount(nodes, fetches) > network.most_fetches)[nodes]
            moved = np.abs(sent_w - before_w) > _STILL * sent_w
            if round_ and not crowded.any() and not (moved & self._paid)[sent_w > faint_w].any():
                break
            fetch_w[crowded] *= _CROWDED_RISE
            per_w, before_w = self._paid * fetch_w / (sent_w + faint_w), sent_w

    def _rounded(self, least: float) -> Flags2D:
        """The free links, and the strongest of the paid ones, within (29f)."""
        strengths = self._sent_w() / self._full_w()
        links, spare = ~self._paid, self._network.most_fetches.copy()
        wanted = self._paid & (strengths >= least) & self._live_streams()[:, None]
        for stream, point in np.argwhere(wanted)[np.argsort(-strengths[wanted], kind="stable")]:
            node = self._network.points["node"][point]
            links[stream, point] = spare[node] > 0
            spare[node] -= 1
        return links

    def _live_streams(self) -> NDArray[np.bool_]:
        return self._own[self._admitted].any(axis=0)

    def _refine(self, links: Flags2D) -> bool:
        """The least power over these links. Returns whether every admitted user is served."""
        previous_w = np.inf
        for _ in range(_MOST_ROUNDS):
            cost_w = self._solve_convex(links, np.ones(links.shape))
            if cost_w == np.inf or _settled(previous_w, cost_w):
                break
            previous_w = cost_w
        return cost_w < np.inf and self._slack.max() < _NO_SLACK

    def _solve_convex(self, links: Flags2D, prices: Floats2D) -> float:
        """Problem P2.2.3, about the present weights. Infinite if the solver fails."""
        network, users = self._network, np.flatnonzero(self._admitted)
        streams, antennas = np.nonzero((links & self._live_streams()[:, None]) @ self._of_point.T)
        if not len(streams):
            return np.inf
        # The variables are the real and then the imaginary parts of the weights that are on, each
        # times the root of its price, since prices span many orders of magnitude.
        streams, antennas = np.tile(streams, 2), np.tile(antennas, 2)
        points = self._of_point.argmax(axis=1)[antennas]
        units = np.repeat([1, 1j], len(streams) // 2) / np.sqrt(prices[streams, points])
        parts, slack = cvxpy.Variable(len(units)), cvxpy.Variable(len(users), nonneg=True)
        signal, noise = self._amplitudes(users, streams, self._channel[:, antennas] * units, parts)
        constraints = [cvxpy.SOC(signal / self._amplitude + slack, noise, axis=1)]
        for point in np.unique(points):  # (29e)
            sent = sparse.diags_array(np.abs(units)).tocsr()[points == point] @ parts
            limit = np.sqrt(_AIMED_LOAD * network.points["limit_w"][point])
            constraints.append(cvxpy.SOC(cvxpy.Constant(limit), sent))
        slack_w = _SLACK_PRICE * max(network.total_limit_w, network.fetch_cost_w)
        cost_w = cvxpy.sum_squares(parts) + slack_w * cvxpy.sum(slack)
        program = cvxpy.Problem(cvxpy.Minimize(cost_w), constraints)
        if not _solved(program):
            return np.inf
        self._weights = np.zeros_like(self._weights)
        np.add.at(self._weights, (streams, antennas), units * parts.value)
        self._slack.fill(0)
        self._slack[users] = slack.value
        return float(program.value)

    def _amplitudes(
        self, users: NDArray[np.intp], streams: NDArray[np.intp], heard: Complexes2D, parts: Any
    ) -> tuple[Any, Any]:
        """Each user's signal along its present phase (31), and its interference and noise (30c).

        `heard` is (user, variable), and `streams` gives each variable's stream.
        """
        own, heard = self._own[users], heard[users]
        phase = np.exp(-1j * np.angle((self._channel[users] @ self._weights.T)[own]))
        signal = (phase[:, None] * heard * own[:, streams]).real
        of_stream = streams == np.arange(own.shape[1])[:, None]
        others = (heard * ~own[:, streams])[:, None] * of_stream
        rows = np.concatenate([others.real, others.imag, 0 * signal[:, None]], axis=1)
        flat = sparse.csr_array(rows.reshape(-1, len(streams))) @ parts
        noise = np.zeros(rows.shape[:2])
        noise[:, -1] = 1
        return signal @ parts, cvxpy.reshape(flat, noise.shape, order="C") + noise

    def _within_limits(self) -> Complexes2D:
        """A solver that stops short of its tolerance may be a hair over."""
        load = (self._sent_w().sum(axis=0) / self._network.points["limit_w"]).max()
        return self._weights / np.sqrt(max(load, 1.0))


def _settled(before_w: float, after_w: float) -> bool:
    return abs(before_w - after_w) <= _SETTLED * after_w


def _solved(program: cvxpy.Problem) -> bool:
    """Clarabel fails on some nearly infeasible programs that SCS gets through."""
    for solver in (cvxpy.CLARABEL, cvxpy.SCS):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                program.solve(solver=solver)
        except cvxpy.SolverError:
            continue
        if program.status in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
            return True
    return False
