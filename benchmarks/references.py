"""Stationary vectors of the chains, by means that share nothing with Sojourn's solvers."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

import numpy as np
from scipy import sparse

from benchmarks import chains, hard_chains

SMALLEST = 1e-290
#: Thirty digits, and exponents that no chain exhausts.
PRECISE = Context(prec=30, Emax=MAX_EMAX, Emin=MIN_EMIN)


def worst_error(found, expected):
    """The largest relative error over the entries that should be above 1e-290."""
    matter = expected > SMALLEST
    with np.errstate(over="ignore"):
        return float(np.max(np.abs(found[matter] / expected[matter] - 1)))


def running_products(numerators, denominators):
    """1, n₀/d₀, n₀n₁/(d₀d₁), ... as decimals."""
    products = [Decimal(1)]
    with localcontext(PRECISE):
        for above, below in np.column_stack(np.broadcast_arrays(numerators, denominators)).tolist():
            products.append(products[-1] * Decimal(above) / Decimal(below))
    return products


def normalised(weights):
    """Decimal weights as a distribution in floats."""
    with localcontext(PRECISE):
        total = sum(weights)
        least = total.scaleb(-330)
        return np.array([float(weight / total) if weight > least else 0.0 for weight in weights])


def line(rates):
    """The product form of a birth-death chain."""
    return normalised(running_products(rates.diagonal(1), rates.diagonal(-1)))


def depot(units=600, failure=0.004, ship=1.0, repair=1.02):
    """The product form of a closed network of three stations."""
    ones = np.ones(units)
    field = running_products(failure * np.arange(units, 0, -1), 1.0)
    shipping, waiting = running_products(ones, ship), running_products(ones, repair)
    states = np.column_stack(chains.depot_states(units)).tolist()
    with localcontext(PRECISE):
        return normalised([field[a + b] * shipping[a] * waiting[b] for a, b in states])


def power_iteration(rates, shares=(1.0,)):
    """Iterate the lazy jump chain until no entry moves. Only for chains that mix fast.

    The states may come in equal blocks with known ``shares`` of the time. Only mixing within each
    block is then needed.
    """
    inward, out = sparse.csr_array(rates.T), rates.sum(axis=1)
    shares = np.array(shares)[:, None]
    vector = np.full(len(out), 1 / len(out))
    for _ in range(5_000):
        blocks = (0.1 * vector + 0.9 * (inward @ vector) / out).reshape(len(shares), -1)
        previous, vector = vector, (blocks * shares / blocks.sum(axis=1, keepdims=True)).ravel()
        if worst_error(previous, vector) < 3e-15:
            return vector
    raise ArithmeticError("The reference did not converge.")


def seasons(rates, modes=4):
    """The modes are a ring on their own, so each one's share goes as its mean length."""
    lengths = 1 / np.arange(1, modes + 1)
    return power_iteration(rates, lengths / lengths.sum())


def refined(rates):
    """Sojourn's answer, corrected by SciPy from its imbalance in long doubles until it stands.

    Each correction is found relative to each state's flow. The start only saves time.
    """
    from scipy.sparse.linalg import LinearOperator, bicgstab

    from sojourn import stationary_vector

    rates = sparse.csr_array(rates - sparse.diags_array(rates.diagonal()))
    weights, inward = stationary_vector(rates).astype(np.longdouble), sparse.csr_array(rates.T)
    long_inward, out = inward.astype(np.longdouble), rates.astype(np.longdouble).sum(axis=1)
    near, flows = weights.astype(float), (weights * out).astype(float)
    balance = LinearOperator(rates.shape, lambda x: x - inward @ (near * x) / flows, dtype=float)
    for _ in range(5):
        imbalance = ((long_inward @ weights) / (weights * out) - 1).astype(float)
        size = np.abs(imbalance).max() or 1.0
        change = size * bicgstab(balance, imbalance / size, rtol=1e-2, maxiter=1000)[0]
        weights *= 1 + change.astype(np.longdouble)
        if np.ptp(change) < 1e-13:
            return (weights / weights.sum()).astype(float)
    raise ArithmeticError("The reference did not converge.")


def reference(name, rates):
    """The answer for ``rates``, which is the chain of that name at its full size."""
    if name == "queues":
        return hard_chains.tandem(6, 25)[1]
    if name not in ("shop", "depot", "plant", "seasons", "dense"):
        return refined(rates)
    if name == "depot":
        return depot()
    return {"shop": line, "seasons": seasons}.get(name, power_iteration)(rates)
