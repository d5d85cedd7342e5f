"""The paper's listings for one block, written out plainly with dense matrices and whole spectra.

Nothing here comes from `spade_core`. Each generator yields x and the residual of each iteration.
"""

from itertools import count

import numpy as np


def analysis_matrix(frame, length, redundancy):
    n = np.arange(length)
    if frame == "dct":
        A = np.sqrt(2 / length) * np.cos(np.pi * np.outer(n, n + 0.5) / length)
        A[0] /= np.sqrt(2)
        return A
    size = length * redundancy
    return np.exp(-2j * np.pi * np.outer(np.arange(size), n) / size) / np.sqrt(size)


def largest(c, k):
    """The indices of the k largest coefficients, or of the k largest conjugate pairs."""
    if not np.iscomplexobj(c):
        return np.argsort(-np.abs(c))[:k]
    magnitudes = np.abs(c[: len(c) // 2 + 1])
    magnitudes[0] /= 2
    half = np.argsort(-magnitudes)[:k]
    return np.union1d(half, -half % len(c))


def H(c, k):
    z = np.zeros_like(c)
    z[largest(c, k)] = c[largest(c, k)]
    return z


def omp(D, target, k):
    z = np.zeros(D.shape[1], D.dtype)
    support = np.array([], int)
    for _ in range(k):
        support = np.union1d(support, largest(D.conj().T @ (target - (D @ z).real), 1))
        z[support] = np.linalg.lstsq(D[:, support], target)[0]
    return z


def schedule(first_i, s, r):
    k = s
    for i in count(first_i + 1):
        yield k
        if i % r == 0:
            k += s


def a_spade(A, y, project, s, r):
    x, u = y, 0
    for k in schedule(1, s, r):
        z = H(A @ x + u, k)
        x = project((A.conj().T @ (z - u)).real)
        yield x, np.linalg.norm(A @ x - z)
        u = u + A @ x - z


def s_spade_original(A, y, project, s, r):
    D = A.conj().T
    z_hat, u = A @ y, 0
    for k in schedule(1, s, r):
        z_bar = H(z_hat + u, k)
        v = z_bar - u
        z_hat = v - A @ ((D @ v).real - project((D @ v).real))
        yield (D @ z_hat).real, np.linalg.norm(z_hat - z_bar)
        u = u + z_hat - z_bar


def s_spade(A, y, project, s, r, sparse=lambda D, target, k: H(D.conj().T @ target, k)):
    D = A.conj().T
    x, u = y, 0
    for k in schedule(0, s, r):
        Dz = (D @ sparse(D, x - u, k)).real
        x = project(Dz + u)
        yield x, np.linalg.norm(Dz - x)
        u = u + Dz - x


def s_spade_omp(A, y, project, s, r):
    return s_spade(A, y, project, s, r, omp)


def run(iterates, epsilon, max_iterations):
    """The iterate with the smallest residual, and all the residuals."""
    seen = []
    for x, residual in iterates:
        seen.append((x, residual))
        if residual <= epsilon or len(seen) == max_iterations:
            break
    return min(seen, key=lambda pair: pair[1])[0], [residual for _, residual in seen]
