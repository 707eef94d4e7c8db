"""There is no paper. These measure what each decision is worth, alone and with the others."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from satcache_env.baselines.claims.experiments import Experiments
from satcache_env.baselines.claims.verdicts import Chart, Claim, Reproduction
from satcache_env.joint.settings import DECISIONS
from satcache_env.support import intervals

_SEEDS = 100


def reproduce(experiments: Experiments) -> Reproduction:
    def waits_s(policy: str, **settings: Any) -> NDArray[np.float64]:
        return experiments.run(policy, _SEEDS, preset="benchmark", **settings).objective

    classic, coupled = waits_s("classic"), waits_s("coupled")
    alone = {name: classic - waits_s("coupled", decisions=name) for name in DECISIONS}
    last = {
        name: waits_s("classic", decisions=name, background="coupled") - coupled
        for name in DECISIONS
    }
    chance = {name: waits_s("random", decisions=name) - classic for name in DECISIONS}
    figures = {
        "Mean wait under `classic` (s)": classic,
        "Mean wait under `coupled` (s)": coupled,
        **{f"{name}: saved by deciding it alone (s)": saved for name, saved in alone.items()},
        "Saved by deciding all five together (s)": classic - coupled,
        "Together, beyond the best one alone (s)": classic
        - coupled
        - max(alone.values(), key=np.mean),
        "Together, beyond the sum of the five alone (s)": classic - coupled - sum(alone.values()),
        **{f"{name}: lost by leaving it out of the five (s)": lost for name, lost in last.items()},
        **{f"{name}: lost by deciding it at random (s)": lost for name, lost in chance.items()},
    }
    counts = range(len(DECISIONS) + 1)
    partly = [waits_s("coupled", decisions=",".join(DECISIONS[:count])) for count in counts[1:-1]]
    chart = Chart(
        f"Taking {', '.join(DECISIONS)} from `coupled`, in that order",
        "decisions taken",
        "mean wait (s)",
        {"coupled": (counts, [float(waits.mean()) for waits in (classic, *partly, coupled)])},
    )
    notes = [
        "All are on `benchmark`, paired by instance. Alone, a decision is `coupled`'s and the "
        "other four are `classic`'s. Left out, it is `classic`'s among `coupled`'s. At random, it "
        "is `random`'s among `classic`'s."
    ]
    measured = [Claim(name, None, intervals.mean(each), None) for name, each in figures.items()]
    return Reproduction(measured, [chart], notes)
