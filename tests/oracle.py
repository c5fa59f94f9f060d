"""The models written out with dense algebra and enumeration: slow, and plainly right."""

import itertools

import numpy as np
from scipy.linalg import eigh, null_space, toeplitz
from scipy.special import ive, logsumexp

import freqtrack as ft

OUTLIER_SHARE = 0.002


def states_of(grid):
    if isinstance(grid, ft.Interval):
        return np.linspace(grid.low, grid.high, grid.states)
    return (np.arange(grid) - (grid - 1) // 2) / grid


def gate_snr(echo, power, dimension):
    if not echo.noise_power:
        return echo.snr
    sharpness = 1.5 * np.sqrt(dimension)
    excess = np.logaddexp(0, sharpness * (power / echo.noise_power - 1)) / sharpness
    return 1 / (1 / echo.snr + 1 / excess)


def log_density(y, frequency, echo, clutter=None):
    """Of one gate, from its covariance matrix."""
    pulses = np.arange(len(y))
    lags = np.subtract.outer(pulses, pulses)
    keep = np.eye(len(y)) if clutter is None else null_space(np.vander(pulses, clutter + 1).T)
    z, size = keep.T @ y, keep.shape[1]
    energy = np.vdot(z, z).real
    turn = np.exp(2j * np.pi * frequency * lags)
    if isinstance(echo, ft.Cisoid):
        covariance = echo.signal_power * turn + echo.noise_power * np.eye(len(y))
    else:
        spectrum = np.exp(-2 * (np.pi * echo.width * lags) ** 2)
        covariance = gate_snr(echo, energy / size, size) * spectrum * turn + np.eye(len(y))
    covariance = keep.T @ covariance @ keep
    form = np.vdot(z, np.linalg.solve(covariance, z)).real
    log_determinant = np.linalg.slogdet(covariance)[1]
    if isinstance(echo, ft.Cisoid):
        return -form - log_determinant - size * np.log(np.pi)
    echo_part = np.log1p(-OUTLIER_SHARE) - size * np.log(form / energy) - log_determinant
    return np.logaddexp(np.log(OUTLIER_SHARE), echo_part)


def toeplitz_of(lags):
    return toeplitz(lags, np.conj(lags))


def colour_lags(reflections, count):
    """The correlations of an autoregression, from its spectrum."""
    polynomial = np.ones(1, complex)
    for k in reflections:
        longer = np.append(polynomial, 0)
        polynomial = longer - k * longer[::-1].conj()
    lags = np.fft.ifft(1 / abs(np.fft.fft(polynomial, 4096)) ** 2)
    return lags[:count] / lags[0]


def log_ratio_against(y, frequency, echo, clutter, snr):
    """Of one gate of up to 16 pulses, with this much clutter and echo over the noise."""
    b, lag = echo.background, np.arange(len(y))
    shape = (1 - b.clutter_skirt) / (1 + 2 * (np.pi * b.clutter_width * lag) ** 2)
    shape = (shape + b.clutter_skirt * np.exp(-lag / 12)) * np.exp(
        2j * np.pi * b.clutter_frequency * lag
    )
    noise = colour_lags(b.noise_colour, 96)
    both = np.arange(-95, 96)
    filtered = np.concatenate([noise[:0:-1].conj(), noise]) * (1 - abs(both) / 96)
    apart = lag[:, None] - both
    own = np.exp(-2 * (np.pi * echo.width * apart) ** 2 + 2j * np.pi * frequency * apart) @ filtered
    still = toeplitz_of(noise[: len(y)] + clutter * shape)
    moving = still + snr * toeplitz_of(own)

    # Each of the clutter's components is filled up to 0.7 of the power that it should have.
    values, vectors = eigh(toeplitz_of(clutter * shape), toeplitz_of(noise[: len(y)]))
    vectors = vectors / np.sqrt(1 + values)
    lack = np.maximum(0.7 * values / (1 + values) - abs(vectors.conj().T @ y) ** 2, 0)
    filled = np.outer(y, y.conj()) + still @ (vectors * lack) @ (still @ vectors).conj().T

    def log_direction(covariance):
        form = np.trace(np.linalg.solve(covariance, filled)).real
        return -len(y) * np.log(form) - np.linalg.slogdet(covariance)[1]

    ratio = log_direction(moving) - log_direction(still)
    return np.logaddexp(np.log(OUTLIER_SHARE), np.log1p(-OUTLIER_SHARE) + ratio)


def emissions(iq, echo, grid, clutter=None):
    states = states_of(grid)
    rows = [
        [log_density(y, nu, echo, clutter) if np.isfinite(y).all() else 0 for nu in states]
        for y in iq
    ]
    return np.array(rows)


def step_score(step, walk):
    z = step**2 / walk.variance
    return -z / 2 if walk.tail == 0 else -(1 + 1 / walk.tail) / 2 * np.log1p(walk.tail * z)


def transitions(walk, grid):
    """log P(row -> column)."""
    step = np.subtract.outer(states_of(grid), states_of(grid))
    if isinstance(grid, ft.Interval):
        scores = step_score(step, walk)
    else:
        turns = 1 + int(9 * np.sqrt(walk.variance))
        shortest = abs(step - np.round(step))
        scores = logsumexp([step_score(shortest + k, walk) for k in range(-turns, turns + 1)], 0)
    return scores - logsumexp(scores, 1, keepdims=True)


def start(grid):
    states = states_of(grid)
    allowed = (states > -0.5) & (states <= 0.5)
    return np.where(allowed, -np.log(allowed.sum()), -np.inf)


def all_paths(gates, grid):
    return np.array(list(itertools.product(range(len(states_of(grid))), repeat=gates)))


def enumerate_posterior(iq, echo, walk, grid, clutter=None):
    """Minus the log-likelihood and the marginals, as sums over every path."""
    paths, table = all_paths(len(iq), grid), emissions(iq, echo, grid, clutter)
    joint = start(grid)[paths[:, 0]] + table[np.arange(len(iq)), paths].sum(1)
    joint += transitions(walk, grid)[paths[:, :-1], paths[:, 1:]].sum(1)
    total = logsumexp(joint)
    marginals = [np.bincount(states, np.exp(joint - total), table.shape[1]) for states in paths.T]
    return -total, np.array(marginals)


def path_score(iq, frequency, echo, prior, clutter=None):
    """The log posterior of a continuous track, up to a constant."""
    data = sum(log_density(y, nu, echo, clutter) for y, nu in zip(iq, frequency, strict=True))
    if isinstance(prior, ft.Walk):
        return data + step_score(np.diff(frequency), prior).sum()
    return data - (np.diff(frequency, 2) ** 2).sum() / (2 * prior.variance)


def best_path_score(iq, echo, walk, grid):
    """By dense dynamic programming, with each step on a circle the shorter way round."""
    step = np.subtract.outer(states_of(grid), states_of(grid))
    scores = step_score(step if isinstance(grid, ft.Interval) else step - np.round(step), walk)
    table = emissions(iq, echo, grid)
    best = np.where(np.isfinite(start(grid)), table[0], -np.inf)
    for row in table[1:]:
        best = (best[:, None] + scores).max(0) + row
    return best.max()


def forward_backward(first, steps, table):
    forward = [first + table[0]]
    for row in table[1:]:
        forward.append(logsumexp(forward[-1][:, None] + steps, 0) + row)
    backward = [np.zeros(len(first))]
    for row in table[:0:-1]:
        backward.insert(0, logsumexp(steps + row + backward[0], 1))
    total = logsumexp(forward[-1])
    return -total, np.exp(np.add(forward, backward) - total)


def dense_posterior(iq, echo, prior, grid, clutter=None):
    table = emissions(iq, echo, grid, clutter)
    if isinstance(prior, ft.Walk):
        return forward_backward(start(grid), transitions(prior, grid), table)
    first, steps = lattice(prior, grid)
    slopes = len(first) // grid
    neg_log, marginals = forward_backward(
        np.log(first), np.log(steps + 1e-300), np.tile(table, slopes)
    )
    return neg_log, marginals.reshape(len(iq), slopes, grid).sum(1)


def lattice(smooth, states):
    """The start and the transition matrix over (slope, frequency), as docs/models.md gives them."""
    slopes = np.arange(-((states - 1) // 2), (states - 1) // 2 + 1)
    first = np.exp(-((slopes / states / 0.15) ** 2) / 2)
    turn = ive(abs(np.subtract.outer(slopes, slopes)), smooth.variance * states**2 + 0.003)
    turn[turn < 1e-4] = 0
    variance = 0.15 + smooth.jitter * states**2
    reach = min(max(1, round(np.sqrt(variance) * (4.5 if smooth.jitter else 2.5))), states // 2)
    offsets = np.arange(-reach, reach + 1)
    jitter = np.exp(-(offsets**2) / (2 * (variance + 0.06 * np.exp(-4 * variance))))
    jump, stay = 2e-5, np.eye(states)
    moves = [
        sum(p * np.roll(stay, slope + d, 1) for d, p in zip(offsets, jitter, strict=True))
        for slope in slopes
    ]
    moves = (1 - jump) * np.array(moves) / jitter.sum() + jump / states
    steps = np.einsum("rs,spq->rpsq", turn, moves).reshape(len(slopes) * states, -1)
    return np.repeat(first / first.sum() / states, states), steps
