"""Writes docs/results.md and docs/claims.md: `python docs/scripts/write_results.py FOLDER ORBITS`.

FOLDER keeps each measurement. In its `runs` are PROBLEM-0 to PROBLEM-2 from `satcache train`, and
the others whose commands the page gives. ORBITS holds the real orbit files.
"""

import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from aims import aims_section
from joint_results import joint_sections
from measurements import BOUND_EPISODES, EPISODES, SOLVER_SECONDS, Measurements
from problem_results import HEADLINE, ProblemResults
from training_results import team_section

from satcache_env.baselines.claims.verdicts import RULE
from satcache_env.core.registry import ENV_IDS, load_problem
from satcache_env.support.grids import Grid
from satcache_env.train.evaluation.reproduction import tally, verdicts
from satcache_env.train.reporting.tables import markdown

DOCS = Path(__file__).parent.parent

METHOD = f"""\
These are the shipped agents on `benchmark`, over seeds 0–{EPISODES - 1}. Gains are paired by
instance, with [95% intervals](contract.md#evaluation), and a loss is negative. The rival is the
strongest policy we have that knows no more than the agent does; it may take far longer. In
broadcast and backhaul all demand is known at reset, so there an offline planner is a fair rival.
The joint problem has no paper, and `classic` stands in for one.

Each problem has three tables below. The first sets every policy side by side. `optimal` knows the
future, and had {SOLVER_SECONDS} s an episode on seeds 0–{BOUND_EPISODES - 1}; gaps are to its bound
on those seeds. `pretrained-search` is the rival's [search](training.md#search), started by the
agent, so the rival's own row shows the same search without the network.

The second shows the same agent elsewhere, without retraining. Each gain is on the number of seeds
in brackets, and the score is on the last of those numbers. Training drew some
[other scenarios](training.md#scenarios-drawn-at-random), with a form of
`paper` among them in all but backhaul and beamforming. It never met `large`, a real constellation
or the last row's settings.

The third shows what each stage of training added, for three training seeds. Where PPO comes first,
its row is Stable-Baselines3 alone. The seed with the best validation score is shipped. The joint
problem's seeds lie so close that it was chosen on 300 more validation seeds, from 200,000, both
with all five decisions and with the caches alone.

Times and minutes are on one core of a shared AMD EPYC virtual machine, with other work on its
second core. They vary by a factor of two, so compare them only within a table. Any policy's score
is `satcache evaluate PROBLEM --policy NAME` with its settings.
`docs/scripts/write_results.py` writes this page, and [the papers' claims](claims.md)."""


def results_page(measurements: Measurements) -> Iterator[str]:
    results = [ProblemResults(problem, measurements) for problem in ENV_IDS]
    yield "# Results"
    yield markdown(Grid(HEADLINE, [each.headline() for each in results]))
    yield METHOD
    yield from aims_section(measurements)
    for each in results:
        yield from each.section()
        yield from joint_sections(measurements) if each.problem == "joint" else ()
    yield from team_section(measurements)


def claims_page(measurements: Measurements) -> Iterator[str]:
    yield from ("# The papers' claims", f"From `satcache reproduce all`. {RULE}")
    for problem in (problem for problem in ENV_IDS if load_problem(problem).has_paper):
        findings = measurements.findings(problem)
        yield from (f"## {problem.capitalize()}", f"{tally(findings.claims)}.")
        yield markdown(verdicts(findings))


def write(name: str, parts: Iterator[str]) -> None:
    # Tables escape their text, which here is our own and may hold code.
    blocks = "\n\n".join(parts).replace("\\`", "`").split("\n\n")
    page = "\n\n".join(
        b if b.startswith("|") else textwrap.fill(b, 100, break_on_hyphens=False) for b in blocks
    )
    (DOCS / name).write_text(page + "\n", encoding="utf-8")


if __name__ == "__main__":
    measured = Measurements(*map(Path, sys.argv[1:]))
    write("results.md", results_page(measured))
    write("claims.md", claims_page(measured))
