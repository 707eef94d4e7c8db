"""Simulated annealing on a whole plan, by ejection.

A round forces one image in, along a route that overloads little, and ejects those in its way. It
also frees a few that share its source and time. Then these and their undelivered neighbours are
routed again, the larger ones as a rule first. Of two plans that deliver as many, the one with fewer
Mbit is better.
"""

import math

import numpy as np

from satcache_env.backhaul.ledger import (
    NONE,
    Ledger,
    Longs,
    book,
    has_arrived,
    present_mbit,
    withdraw,
)
from satcache_env.backhaul.plans import copy_moves
from satcache_env.backhaul.search import COMPRESSED, NO_WAY, RAW, WHOLE, Search, moves_in_slot
from satcache_env.baselines.backhaul.following import Draft, Routes
from satcache_env.baselines.backhaul.pricing import lightest_route
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats, Ints, Ints2D, Record, Struct

Flag = np.bool_  # Numba would compile a kernel anew for each plain `bool`

_MOST_FREED = 3  # of the forced image's neighbours
_RETRIED = 2  # undelivered images, beside the forced one
_ANY_IMAGE = 0.03  # the chance that a delivered image which is drawn is forced anew
_SIZE_PRICE = 0.1  # what the largest image loses of its worth of 1
_MOST_TOUCHED = 32
_NOISE_SHIFTS = 4096
_NOISE = 0.6
_OVERLOAD_WEIGHT = 3  # of each Mbit too many, beside each Mbit sent


class Annealing(Struct):
    ledger: Ledger
    search: Search
    route: Ints
    noise: Floats
    worth: Floats  # of each image, if it is delivered

    # The images that this round has touched, and their routes before it
    count: int
    touched: Longs
    old_lengths: Longs
    old_routes: Ints2D
    keys: Floats

    delivered: int
    most_delivered: int
    best_lengths: Longs
    best_routes: Ints2D

    def best(self) -> Routes:
        lengths = enumerate(self.best_lengths.tolist())
        return {number: self.best_routes[number, :n].tolist() for number, n in lengths if n}


def start_annealing(draft: Draft, rng: np.random.Generator) -> Annealing:
    """From the routes booked on the draft, which it goes on to change."""
    ledger, delivered = draft.ledger, int(draft.ledger.arrived().sum())
    sizes_mbit = ledger.images["size_mbit"]
    return Annealing(
        **draft._asdict(),
        noise=np.exp(_NOISE * rng.standard_normal(len(ledger.free_mbit) + _NOISE_SHIFTS)),
        worth=1 - _SIZE_PRICE * sizes_mbit / sizes_mbit.max(initial=1),
        touched=np.zeros(_MOST_TOUCHED),
        keys=np.zeros(_MOST_TOUCHED),
        old_lengths=np.zeros(_MOST_TOUCHED),
        old_routes=np.zeros((_MOST_TOUCHED, len(draft.route))),
        delivered=delivered,
        most_delivered=delivered,
        best_lengths=ledger.images["moves"].copy(),
        best_routes=ledger.routes.copy(),
    )


@kernel
def run_rounds(work: Annealing, rng: np.random.Generator, rounds: int, temperature: float) -> None:
    images = work.ledger.images
    for _ in range(rounds):
        if work.delivered == len(images):
            return
        work.count, forced = 0, int(rng.random() * len(images))
        while has_arrived(images[forced]) and rng.random() > _ANY_IMAGE:
            forced = int(rng.random() * len(images))
        _free(work, forced)
        for _ in range(int(rng.random() * (_MOST_FREED + 1))):
            _free(work, _neighbour(work, rng, forced, Flag(True)))
        _route(work, rng, forced, Flag(True))
        for _ in range(_RETRIED):
            near = work.touched[int(rng.random() * work.count)]
            _free(work, _neighbour(work, rng, near, Flag(False)))
        _reroute(work, rng)
        gain, more = _gain(work)
        if gain >= temperature * math.log(1 - rng.random()):
            _accept(work, more)
        else:
            _undo(work)


@kernel
def _free(work: Annealing, number: int) -> None:
    """Withdraw the image, if there is room to remember its route."""
    if number == NONE or work.count == _MOST_TOUCHED or _is_touched(work, number):
        return
    length = work.old_lengths[work.count] = work.ledger.images[number].moves
    copy_moves(work.ledger.routes[number, :length], work.old_routes[work.count])
    work.touched[work.count] = number
    work.count += 1
    withdraw(work.ledger, number)


@inlined
def _is_touched(work: Annealing, number: int) -> bool:
    found = False
    for place in range(work.count):
        found |= work.touched[place] == number
    return found


@kernel
def _neighbour(work: Annealing, rng: np.random.Generator, number: int, delivered: Flag) -> int:
    """Any untouched image of the same source whose window overlaps this one's, or NONE."""
    image, chosen, seen = work.ledger.images[number], NONE, 0
    for candidate, other in enumerate(work.ledger.images):
        if other.source == image.source and has_arrived(other) == delivered:
            first_slot = max(image.release_slot, other.release_slot)
            last_slot = min(image.deadline_slot, other.deadline_slot)
            if first_slot <= last_slot and not _is_touched(work, candidate):
                seen += 1
                chosen = candidate if rng.random() * seen < 1 else chosen
    return chosen


@inlined
def _user_of(work: Annealing, rng: np.random.Generator, move: int) -> int:
    """Any delivered image that uses the resource, or NONE."""
    chosen, seen = NONE, 0
    for number, image in enumerate(work.ledger.images):
        for n in range(image.moves if has_arrived(image) else 0):
            if work.ledger.routes[number, n] == move:
                seen += 1
                chosen = number if rng.random() * seen < 1 else chosen
    return chosen


@kernel
def _route(work: Annealing, rng: np.random.Generator, number: int, ejecting: Flag) -> None:
    ledger, image = work.ledger, work.ledger.images[number]
    _weigh(work, image, work.noise[int(rng.random() * _NOISE_SHIFTS) :], ejecting)
    length, _ = lightest_route(ledger, work.search, work.route, number)
    for n in range(length):
        move = work.route[n]
        for _ in range(_MOST_TOUCHED if ejecting else 0):
            if ledger.free_mbit[move] < present_mbit(image):
                _free(work, _user_of(work, rng, move))
        if not book(ledger, number, work.route[n : n + 1]):
            withdraw(ledger, number)
            return


@inlined
def _weigh(work: Annealing, image: Record, noise: Floats, ejecting: Flag) -> None:
    """A move weighs its share of the resource, blurred, and more if it would overload it."""
    ledger = work.ledger
    for form in range(COMPRESSED, RAW + 1):
        mbit = image.size_mbit if form == RAW else image.compressed_mbit
        for slot in range(image.release_slot, image.deadline_slot + 1):
            for start, stop in moves_in_slot(ledger, slot):
                free, whole = ledger.free_mbit[start:stop], ledger.capacity_mbit[start:stop]
                weights, blur = work.search.weights[form, start:stop], noise[start:stop]
                for n in range(len(weights)):
                    over = max(mbit - free[n], 0)
                    share = 2 * (mbit + _OVERLOAD_WEIGHT * over) / (1.0 + whole[n] + free[n])
                    weight = np.int32(1 + min((share + (over > 0)) * blur[n], 1e3) * WHOLE)
                    weights[n] = weight if mbit <= (whole[n] if ejecting else free[n]) else NO_WAY


@inlined
def _reroute(work: Annealing, rng: np.random.Generator) -> None:
    """All but the forced image, in the order of their blurred sizes."""
    keys = work.keys
    for place in range(1, work.count):
        keys[place] = 2 * rng.random() + (1 - work.worth[work.touched[place]]) / _SIZE_PRICE
    for _ in range(1, work.count):
        first = 1
        for place in range(2, work.count):
            first = place if keys[place] > keys[first] else first
        keys[first] = -1
        _route(work, rng, work.touched[first], Flag(False))


@inlined
def _gain(work: Annealing) -> tuple[float, int]:
    """What the round has added: in worth, and in images."""
    gain, more = 0.0, 0
    for place in range(work.count):
        number = work.touched[place]
        change = int(has_arrived(work.ledger.images[number])) - int(work.old_lengths[place] > 0)
        gain, more = gain + change * work.worth[number], more + change
    return gain, more


@inlined
def _accept(work: Annealing, more: int) -> None:
    work.delivered += more
    if work.delivered > work.most_delivered:
        work.most_delivered = work.delivered
        for number, image in enumerate(work.ledger.images):
            work.best_lengths[number] = image.moves
            copy_moves(work.ledger.routes[number, : image.moves], work.best_routes[number])


@inlined
def _undo(work: Annealing) -> None:
    for place in range(work.count):
        withdraw(work.ledger, work.touched[place])
    for place in range(work.count):
        book(work.ledger, work.touched[place], work.old_routes[place, : work.old_lengths[place]])
