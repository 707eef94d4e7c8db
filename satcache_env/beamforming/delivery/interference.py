"""The parts of a stream's weights that concern every user, worked out for four users at once."""

from satcache_env.beamforming.delivery.task import IMAGINARY, REAL, SINR_MARGIN, Work
from satcache_env.compiled.kernel import inlined
from satcache_env.compiled.quads import WIDTH, Quad, four_of, load, store, total, where_above
from satcache_env.compiled.struct import Floats3D

_NEGLIGIBLE = 1e-6  # beside a point's price, which is at least 1


@inlined
def split_channel(work: Work) -> None:
    channel, parts = work.task.channel, work.channel_parts
    for user in range(channel.shape[0]):
        for antenna in range(channel.shape[1]):
            parts[antenna, REAL, user] = channel[user, antenna].real
            parts[antenna, IMAGINARY, user] = channel[user, antenna].imag


@inlined
def price_interference(work: Work, stream: int) -> None:
    """Add γ Σ price × hᴴh, over the other streams' users, to the lower half of `work.factor`."""
    task, prices, heard = work.task, work.by_user, work.heard
    sinr = SINR_MARGIN * task.network.target_sinr
    for user in range(len(task.user_stream)):
        prices[user] = (
            0.0 if task.user_stream[user] == stream else sinr * work.trial.user_price[user]
        )
    for i in range(work.size):
        work.factor[i, i] += _keep_audible(work, i)
        for j in range(i):
            real = imaginary = four_of(0.0)
            for users in range(0, len(prices), WIDTH):
                price = load(prices, (users,))
                (a, b), (c, d) = _parts(heard, i, users), _parts(heard, j, users)
                real, imaginary = (
                    real + price * (a * c + b * d),
                    imaginary + price * (a * d - b * c),
                )
            work.factor[i, j] += complex(total(real), total(imaginary))


@inlined
def find_received(work: Work) -> None:
    """Write each user's power from the weights just aimed into `work.by_user`."""
    for users in range(0, len(work.by_user), WIDTH):
        real = imaginary = four_of(0.0)
        for i in range(work.size):
            a, b = _parts(work.channel_parts, work.antennas[i], users)
            c, d = four_of(work.aimed[i].real), four_of(work.aimed[i].imag)
            real, imaginary = real + (a * c - b * d), imaginary + (a * d + b * c)
        store(work.by_user, (users,), real * real + imaginary * imaginary)


@inlined
def _keep_audible(work: Work, i: int) -> float:
    """Copy one antenna's channels, as zeros where the harm that it does is negligible.

    Returns the harm that is left.
    """
    harms, least = four_of(0.0), four_of(_NEGLIGIBLE)
    for users in range(0, len(work.by_user), WIDTH):
        real, imaginary = _parts(work.channel_parts, work.antennas[i], users)
        harm = load(work.by_user, (users,)) * (real * real + imaginary * imaginary)
        harms = harms + where_above(harm, least, harm)
        store(work.heard, (i, REAL, users), where_above(harm, least, real))
        store(work.heard, (i, IMAGINARY, users), where_above(harm, least, imaginary))
    return total(harms)


@inlined
def _parts(table: Floats3D, row: int, users: int) -> tuple[Quad, Quad]:
    return load(table, (row, REAL, users)), load(table, (row, IMAGINARY, users))
