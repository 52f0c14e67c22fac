"""Learns how much to trust a noisy correlation matrix, by gradient steps through a semidefinite program."""

import cvxpy as cp
import krysdp
import numpy as np

random = np.random.default_rng(1)
factors = random.normal(size=(12, 3))
samples = random.normal(size=(15, 3)) @ factors.T + 2 * random.normal(size=(15, 12))
covariance = factors @ factors.T + 4 * np.eye(12)
truth = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))

# The estimate is the correlation matrix that is nearest to a multiple of the sample's.
trust = cp.Parameter(value=2.0)
estimate = cp.Variable((12, 12), PSD=True)
distance = cp.sum_squares(estimate - trust * np.corrcoef(samples.T))
problem = cp.Problem(cp.Minimize(distance), [cp.diag(estimate) == 1])

losses = []
for _ in range(20):
    problem.solve(solver=krysdp.CVXPY(), derivatives=True)
    losses.append(np.sum((estimate.value - truth) ** 2))
    estimate.gradient = 2 * (estimate.value - truth)
    problem.backward()
    trust.value -= 0.04 * trust.gradient
print(f"trust {trust.value:.3f}: the loss has fallen from {losses[0]:.3f} to {losses[-1]:.3f}")
