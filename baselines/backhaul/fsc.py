"""FSC: feasible solution correction. Cai et al. (2025), Section IV-C, from its prose."""

from satcache_env.backhaul.ledger import Ledger, Longs, has_arrived, withdraw
from satcache_env.compiled.kernel import kernel


@kernel
def fsc(ledger: Ledger, numbers: Longs) -> int:
    """Free those of the images that are late by equation (23), or stuck; count the rest."""
    on_time = 0
    for number in numbers:
        image = ledger.images[number]
        if has_arrived(image) and image.slot <= image.deadline_slot:
            on_time += 1
        else:
            withdraw(ledger, number)
    return on_time
