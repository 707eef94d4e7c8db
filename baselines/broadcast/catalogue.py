"""The baselines of broadcast, by name."""

from satcache_env.baselines.catalogue import Baseline, Catalogue

CATALOGUE = Catalogue(
    paper_methods=("gfa", "sfa"),
    heuristic="balance",
    rival="balance",
    policies={
        "random": Baseline("policy:RandomRow", "Any legal row but closing."),
        "sa-tn": Baseline("broadcast.sa_tn:SaTn", "No broadcasts: the ground carries everything."),
        "tnp": Baseline("broadcast.tnp:Tnp", "The most popular file, which is the lowest."),
        "mbt": Baseline("broadcast.mbt:Mbt", "The file wanted under most serving satellites."),
        "sfa-as-printed": Baseline(
            "broadcast.sfa:SfaAsPrinted", "SFA with hops averaged, as equation (10) is printed."
        ),
        "sfa": Baseline(
            "broadcast.sfa:Sfa",
            "The paper's sequential method: by satellites taking part and ground hops saved.",
        ),
        "gfa": Baseline(
            "broadcast.gfa:Gfa",
            "The paper's global method: a heaviest path through files and slots.",
            kind="offline",
        ),
        "most-copies": Baseline(
            "broadcast.most_copies:MostCopies", "Ours: the file that places most copies."
        ),
        "balance": Baseline(
            "broadcast.balance:Balance",
            "Ours: most ground time saved per second of airtime, the busiest regions first.",
        ),
        "optimal": Baseline(
            "broadcast.optimal:Optimal",
            "An integer program over the whole episode, with a certified bound.",
            kind="offline",
            quick=False,
            time_limited=True,
        ),
    },
)
