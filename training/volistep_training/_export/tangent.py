"""The tangent space as a graph: a matrix logarithm made of products and sums.

For 0 < x <= 1, the step x <- x (2 - x) converges to 1, and so log x = -sum(log(2 - x_k)) over its steps.
Each term lies between log 1 and log 2, where a short polynomial serves. Both hold for symmetric matrices.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.chebyshev import chebpts1

from volistep_training._estimators.tangent import LEAST_POWER, SHRINKAGE, TangentSpace, upper_triangle
from volistep_training._export.onnx_graph import OnnxGraph

_DEGREE = 6  # good to 2e-6
_CONVERGED = 14  # after k steps, 1 - x is about exp(-x 2^k): below 1e-6 once x 2^k reaches this


def add_tangent_vectors(features: TangentSpace, graph: OnnxGraph, window: str, n_samples: int) -> str:
    n_bands, rank, _ = features.whitening_.shape
    identity = graph.constant("identity", np.eye(rank))
    sources = graph.node("MatMul", graph.constant("whitening", features.whitening_ / n_samples**0.5), window)
    covariance = graph.node("MatMul", sources, graph.node("Transpose", sources, perm=[0, 1, 3, 2]))
    diagonal = graph.node("Mul", covariance, identity)
    trace = graph.node("ReduceSum", diagonal, graph.integers("matrix_axes", [2, 3]))
    shrinkage = graph.node("Mul", trace, graph.constant("shrinkage", [SHRINKAGE / rank]))
    floor = graph.node("Add", shrinkage, graph.constant("least_power", [LEAST_POWER]))
    ceiling = graph.node("Add", trace, floor)  # no eigenvalue is larger
    shrunk = graph.node("Add", covariance, graph.node("Mul", floor, identity))
    scaled_log = _add_logarithm(graph, graph.node("Div", shrunk, ceiling), n_bands, rank)
    log = graph.node("Add", scaled_log, graph.node("Mul", graph.node("Log", ceiling), identity))

    positions, weights = upper_triangle(rank)
    positions = (np.arange(n_bands)[:, None] * rank**2 + positions).ravel()
    triangles = graph.node("Gather", graph.node("Flatten", log), graph.integers("upper", positions), axis=1)
    return graph.node("Mul", triangles, graph.constant("norm_keeping", np.tile(weights, n_bands)))


def _add_logarithm(graph: OnnxGraph, matrices: str, n_bands: int, rank: int) -> str:
    """The eigenvalues of `matrices`, (n_windows, n_bands, rank, rank), lie from SHRINKAGE / rank to 1."""
    eye = np.eye(rank)
    two, steps = graph.constant("two", 2 * eye), [matrices]
    for _ in range(math.ceil(math.log2(_CONVERGED * rank / SHRINKAGE)) - 1):
        steps.append(graph.node("MatMul", steps[-1], graph.node("Sub", two, steps[-1])))
    errors = graph.node("Sub", graph.constant("one", eye), graph.node("Concat", *steps, axis=1))

    # Without a constant term, the steps that have converged add nothing.
    points = (chebpts1(64) + 1) / 2
    first, *middle, last = Polynomial.fit(points, -np.log1p(points) / points, _DEGREE - 1).convert().coef
    terms = graph.node("Mul", errors, graph.constant("coefficient", [last]))
    for coefficient in [*reversed(middle), first]:
        raised = graph.node("Add", terms, graph.constant("coefficient", coefficient * eye))
        terms = graph.node("MatMul", raised, errors)
    by_step = graph.node("Reshape", terms, graph.integers("steps", [-1, len(steps), n_bands * rank * rank]))
    total = graph.node("ReduceSum", by_step, graph.integers("step_axis", [1]))
    return graph.node("Reshape", total, graph.integers("bands", [-1, n_bands, rank, rank]))
