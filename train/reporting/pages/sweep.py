"""The report on a sweep."""

from satcache_env.train.evaluation.sweep_result import Sweep, shown
from satcache_env.train.reporting import figures
from satcache_env.train.reporting.document import Document, Section
from satcache_env.train.reporting.pages.evaluation import conditions


def sweep_page(sweep: Sweep) -> Document:
    first = sweep.results[0]
    is_numeric = all(type(value) in (int, float) for value in sweep.values)
    plot = figures.curves(
        "Each policy's mean, with its 95% interval.",
        (sweep.setting, first.label()),
        sweep.values if is_numeric else list(map(shown, sweep.values)),
        sweep.curves(),
    )
    sections = [Section("Curves", "Every value is played on the same seeds.", plots=[plot])]
    sections += [Section(heading, table=grid) for heading, grid in sweep.tables().items()]
    inputs = {path: digest for each in sweep.results for path, digest in each.inputs.items()}
    same_sites = all(each.sites == first.sites for each in sweep.results)
    shared = first.model_copy(update={"inputs": inputs, "sites": first.sites if same_sites else []})
    sections += conditions(shared, sweep.setting)
    title = f"{first.problem.capitalize()} against {sweep.setting}"
    return Document(title, f"{sweep.title()}.", sections, sweep.records())
