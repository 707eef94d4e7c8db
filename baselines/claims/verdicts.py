"""A paper's claims, our figures beside them, and the one rule that gives each a verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from satcache_env.support.intervals import Estimate

Verdict = Literal["reproduced", "fitted", "same direction", "not reproduced"]

_CLOSE = 0.25

RULE = (
    "A figure is reproduced if ours is within 25% of the paper's. An effect must also have a 95% "
    "interval that excludes zero on the paper's side; one that does but is further off is in the "
    "same direction. A limit is reproduced if our figure meets it. A figure with no interval gets "
    "no verdict. A figure that rests on a parameter fitted to the paper's results is marked "
    "fitted, and never counts as reproduced. A claim is out of reach if a certified bound shows "
    "that no policy attains the paper's figure in our reading of its model."
)


@dataclass(frozen=True)
class Claim:
    claim: str  # with its unit
    paper: float | None  # None where the paper gives a direction but no figure
    ours: Estimate
    verdict: Verdict | None  # None where our figure has no interval
    fitted: bool = False
    reach: float | None = None  # the best that any policy could do, if that is short of the paper


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    lines: Mapping[str, tuple[Sequence[float], Sequence[float]]]  # a name, and its x and y
    log_y: bool = False


@dataclass(frozen=True)
class Reproduction:
    claims: Sequence[Claim]
    charts: Sequence[Chart]
    notes: Sequence[str] = field(default_factory=list)  # what a reader needs to judge the figures


def effect(claim: str, paper: float | None, ours: Estimate) -> Claim:
    """A difference between methods. With no figure from the paper, it is claimed positive."""
    if ours.low is None or ours.high is None:
        return Claim(claim, paper, ours, None)
    if not (ours.low > 0 if paper is None or paper > 0 else ours.high < 0):
        return Claim(claim, paper, ours, "not reproduced")
    close = paper is None or _close(paper, ours)
    return Claim(claim, paper, ours, "reproduced" if close else "same direction")


def level(claim: str, paper: float, ours: Estimate) -> Claim:
    """A figure that has no direction, such as a time."""
    return Claim(claim, paper, ours, _yes_or_no(ours, _close(paper, ours)))


def at_most(claim: str, limit: float, ours: Estimate) -> Claim:
    return Claim(claim, limit, ours, _yes_or_no(ours, ours.value <= limit))


def at_least(claim: str, limit: float, ours: Estimate) -> Claim:
    return Claim(claim, limit, ours, _yes_or_no(ours, ours.value >= limit))


def fitted(claim: Claim) -> Claim:
    """The same claim, where our figure rests on a parameter that was fitted to the paper's."""
    verdict = "fitted" if claim.verdict == "reproduced" else claim.verdict
    return replace(claim, verdict=verdict, fitted=True)


def bounded(claim: Claim, most: Estimate) -> Claim:
    """The same claim, given the most that its figure could be under any policy.

    `most` is our figure with a certified bound in place of the method's score. The claim is out of
    reach only if the paper's figure lies above that estimate's whole interval.
    """
    if claim.paper is None or most.high is None or most.high >= claim.paper:
        return claim
    return replace(claim, reach=most.value)


def _close(paper: float, ours: Estimate) -> bool:
    return abs(ours.value - paper) <= _CLOSE * abs(paper)


def _yes_or_no(ours: Estimate, holds: bool) -> Verdict | None:
    if ours.interval is None:
        return None
    return "reproduced" if holds else "not reproduced"
