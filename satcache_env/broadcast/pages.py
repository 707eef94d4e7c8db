"""What each row stands for. A small library has a row a file; a large one is dealt in pages."""

from satcache_env.broadcast.options import RANKINGS, is_legal, limits_s, score, weigh_gains
from satcache_env.broadcast.state import CLOSE, ILLEGAL, NEXT_PAGE, NONE, PAGE_FILES, State
from satcache_env.compiled.kernel import inlined, kernel
from satcache_env.compiled.struct import Floats, Ints


@inlined
def row_count(files: int) -> int:
    """The files, then the next page if there are pages, then closing."""
    return files + 1 if files <= PAGE_FILES else PAGE_FILES + 2


@kernel
def choice_of(state: State, channel: int, row: int) -> int:
    close_row = row_count(len(state.file_size_mbit)) - 1
    if row == close_row:
        return CLOSE
    if not (0 <= row < close_row and state.open_channels):
        return ILLEGAL
    fill_rows(state, channel)
    if row == PAGE_FILES:
        return NEXT_PAGE if state.channels[channel].has_next_page else ILLEGAL
    file: int = state.shown[channel, row]
    return ILLEGAL if file == NONE else file


@kernel
def fill_rows(state: State, channel: int) -> None:
    """Bring `shown` up to date for the channel."""
    if state.channels[channel].dealt_at == state.moves:
        return
    state.channels[channel].dealt_at = state.moves
    if len(state.file_size_mbit) > PAGE_FILES:
        _deal(state, channel, _build_heaps(state, channel))
        return
    shown, limits = state.shown[channel], limits_s(state, channel)
    for file in range(len(shown)):
        shown[file] = file if is_legal(state, channel, file, limits) else NONE


@inlined
def _build_heaps(state: State, channel: int) -> int:
    """A heap of the legal files for each ranking, as a page needs only their tops. How many."""
    weigh_gains(state, channel)
    legal, limits = 0, limits_s(state, channel)
    for file in range(len(state.file_size_mbit)):
        if is_legal(state, channel, file, limits):
            state.dealt[file] = False
            for ranking in range(RANKINGS):
                state.heap_scores[ranking, legal] = score(state, channel, ranking, file)
                state.heap_files[ranking, legal] = file
            legal += 1
    for ranking in range(RANKINGS):
        state.heap_sizes[ranking] = legal
        scores, files = state.heap_scores[ranking], state.heap_files[ranking]
        for place in range(legal // 2 - 1, -1, -1):
            _sift_down(scores, files, place, legal)
    return legal


@inlined
def _deal(state: State, channel: int, legal: int) -> None:
    """The rankings take turns, each giving its best file that has no row yet."""
    first = state.channels[channel].page * PAGE_FILES
    state.channels[channel].has_next_page = legal > first + PAGE_FILES
    state.shown[channel].fill(NONE)
    for turn in range(min(legal, first + PAGE_FILES)):
        file = _pop_undealt(state, turn % RANKINGS)
        if turn >= first:
            state.shown[channel, turn - first] = file


@inlined
def _pop_undealt(state: State, ranking: int) -> int:
    scores, files = state.heap_scores[ranking], state.heap_files[ranking]
    while state.dealt[files[0]]:
        size = state.heap_sizes[ranking] = state.heap_sizes[ranking] - 1
        scores[0], files[0] = scores[size], files[size]
        _sift_down(scores, files, 0, size)
    state.dealt[files[0]] = True
    return int(files[0])


@inlined
def _beats(score_a: float, file_a: int, score_b: float, file_b: int) -> bool:
    return (score_a > score_b) | ((score_a == score_b) & (file_a < file_b))  # with no branch


@inlined
def _sift_down(scores: Floats, files: Ints, place: int, size: int) -> None:
    sinking_score, sinking_file = scores[place], files[place]
    while 2 * place + 1 < size:
        left, right = 2 * place + 1, min(2 * place + 2, size - 1)
        child = left + _beats(scores[right], files[right], scores[left], files[left])
        if _beats(sinking_score, sinking_file, scores[child], files[child]):
            break
        scores[place], files[place] = scores[child], files[child]
        place = child
    scores[place], files[place] = sinking_score, sinking_file
