"""From a matrix of rates to its stationary vector, by Sojourn and by its peers.

Each solver takes the rates and returns the call to be timed, having imported what it needs.
"""

import os
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks import chains, references
from benchmarks.measure import Work

#: Names the folder in which chains and their answers pass between the processes of one run.
FOLDER = "SOJOURN_BENCHMARK_FOLDER"


def on_chain(solver, name, *size):
    """The work of one solver. The chain is read from a file, so building it takes no memory."""
    rates = sparse.load_npz(_path(name, size, "npz"))
    expected = _path(name, size, "npy")
    return Work(solver(rates), lambda found: references.worst_error(found, np.load(expected)))


def store(name, *size):
    """Write the files that ``on_chain`` reads."""
    if not _path(name, size, "npy").exists():
        if name in chains.CHAINS:
            rates = chains.CHAINS[name](*size)
        else:
            rates = sparse.csr_array(sparse.load_npz(chains.outside_file(name)))
        sparse.save_npz(_path(name, size, "npz"), rates, compressed=False)
        np.save(_path(name, size, "npy"), references.reference(name, rates))


def _path(name, size, ending):
    return Path(os.environ[FOLDER], "-".join(map(str, (name, *size))) + f".{ending}")


def sojourn(rates):
    from sojourn import stationary_vector

    return lambda: stationary_vector(rates)


def _balance(rates):
    """The balance equations of the other states, when state 0 has weight 1."""
    equations = (sparse.diags_array(rates.sum(axis=1)) - rates).T.tocsc()
    return equations[1:, 1:], rates[[0], 1:].toarray().ravel()


def _distribution(others):
    with np.errstate(all="ignore"):
        return np.append(1, others) / (1 + others.sum())


def splu(rates):
    from scipy.sparse.linalg import splu

    def run():
        equations, inflow = _balance(rates)
        options = {"SymmetricMode": True}
        factor = splu(equations, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        return _distribution(factor.solve(inflow))

    return run


def gmres(rates):
    from scipy.sparse.linalg import gmres

    def run():
        equations, inflow = _balance(rates)
        diagonal = sparse.diags_array(1 / equations.diagonal())
        return _distribution(gmres(equations, inflow, rtol=1e-12, restart=50, M=diagonal)[0])

    return run


def bicgstab(rates):
    """On the jump chain, with the sum of the flows added to make it nonsingular."""
    from scipy.sparse.linalg import LinearOperator, bicgstab

    def run():
        out, share = rates.sum(axis=1), np.full(rates.shape[0], 1 / rates.shape[0])
        jumps = sparse.csr_array(rates.T / out - sparse.eye_array(len(out)))
        equations = LinearOperator(rates.shape, lambda x: share * x.sum() - jumps @ x, dtype=float)
        flows = bicgstab(equations, share, x0=share, rtol=1e-10, maxiter=3000)[0]
        return flows / out / (flows / out).sum()

    return run


def lapack(rates):
    def run():
        equations = rates.toarray()
        np.fill_diagonal(equations, -equations.sum(axis=1))
        equations[:, 0] = 1
        return np.linalg.solve(equations.T, np.eye(1, len(equations))[0])

    return run


def quantecon(rates):
    from quantecon import gth_solve

    gth_solve(np.ones((2, 2)))
    return lambda: gth_solve(rates.toarray())


def storm_model(rates, **members):
    import stormpy

    size, moves = rates.shape[0], rates.tocoo()
    builder = stormpy.datastructures.SparseMatrixBuilder(rows=size, columns=size, entries=moves.nnz)
    builder.add_next_values(moves.row.tolist(), moves.col.tolist(), moves.data.tolist(), [])
    labels = stormpy.models.StateLabeling(size)
    for label, states in members.items():
        labels.add_label(label)
        for state in states:
            labels.add_label_to_state(label, state)
    parts = stormpy.models.SparseModelComponents(builder.build(), labels, rate_transitions=True)
    # Storm writes thousands of warnings to standard output and error.
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    return stormpy.models.SparseCtmc(parts)


def storm(rates, environment=None):
    import stormpy

    model = storm_model(rates, init=[0])

    def run():
        result = stormpy.analysis.compute_steady_state_distribution(model, environment=environment)
        return np.array(result.get_value_vector())

    return run


def storm_plain(rates):
    import stormpy

    return storm(rates, stormpy.Environment())


def storm_gmm(rates):
    import stormpy

    environment = stormpy.Environment()
    environment.solver().set_linear_equation_solver_type(stormpy.developer.EquationSolverType.GMMXX)
    return storm(rates, environment)
