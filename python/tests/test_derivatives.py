"""Derivatives of arrays, of CVXPY models and of layers."""

import os
import runpy
import warnings
from pathlib import Path

import cvxpy as cp
import krysdp
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error::krysdp.DerivativeWarning")


def symmetric(random, order, imaginary=0):
    matrix = random.normal(size=(order, order)) + imaginary * random.normal(size=(order, order))
    return (matrix + matrix.conj().T) / 2


@pytest.mark.parametrize(("kind", "imaginary"), [("semidefinite", 0), ("hermitian", 1j)])
def test_arrays_against_differences_and_the_adjoint(kind, imaginary):
    random = np.random.default_rng(1)

    def draw():
        rows = np.array([symmetric(random, 4, imaginary).reshape(-1) for _ in range(4)])
        return [rows[0], rows[1:], random.normal(size=3), symmetric(random, 3)]

    data, change = draw(), draw()
    data[0], data[3] = data[0] - np.eye(4).reshape(-1), data[3] + 3 * np.eye(3)
    data[1][0] = data[1][0] + 5 * np.eye(4).reshape(-1)
    data[2][0] = 20

    def solved(step):
        problem = krysdp.Problem([(kind, 4)], *(a + step * b for a, b in zip(data, change, strict=True)))
        return problem, krysdp.solve(problem, tolerance=1e-11)

    derivatives = krysdp.Derivatives(*solved(0))
    found = derivatives.along(*change)
    after, before = solved(1e-3)[1], solved(-1e-3)[1]
    assert np.abs(found.x[0]).max() > 0.1
    assert found.x[0] == pytest.approx((after.x[0] - before.x[0]) / 2e-3, abs=5e-3)
    assert found.y == pytest.approx((after.y - before.y) / 2e-3, abs=5e-3)

    by_x, by_s, by_y = symmetric(random, 4, imaginary), symmetric(random, 4, imaginary), random.normal(size=4)
    gradient = derivatives.gradient([by_x, None], by_y, [by_s, None])
    parts = (
        gradient.objective[:16],
        gradient.constraints.toarray()[:3, :16],
        gradient.rhs[:3],
        gradient.quadratic.toarray(),
    )
    slope = np.vdot(by_x, found.x[0]) + np.vdot(by_s, found.s[0]) + by_y @ found.y
    assert sum(map(np.vdot, parts, change)).real == pytest.approx(slope.real, rel=1e-5)


def models():
    a, x, m = cp.Parameter(4), cp.Variable(4), cp.Variable((4, 4), PSD=True)
    h, w = cp.Variable((2, 2), hermitian=True), cp.Parameter(nonneg=True)
    mix = np.random.default_rng(2).normal(size=(4, 4))
    return {
        "quadratic": cp.Problem(cp.Minimize(w * cp.sum_squares(x) + cp.sum(x)), [a @ x >= 1, x >= -0.2]),
        "squares alone": cp.Problem(cp.Minimize(cp.sum_squares(mix @ x - a)), [x >= 0]),
        "rotated": cp.Problem(cp.Minimize(a @ x), [cp.sum_squares(mix @ x) <= w - x[0]]),
        "exponential": cp.Problem(cp.Maximize(a @ x + w * cp.sum(cp.entr(x))), [cp.sum(x) == 1]),
        "power": cp.Problem(
            cp.Maximize(x[2] - a[:2] @ x[:2]),
            [cp.PowCone3D(x[0], x[1], x[2], 0.3), x[0] + x[1] == w, x[3] == 0],
        ),
        "semidefinite": cp.Problem(cp.Minimize(cp.trace(mix @ m) + a @ m[0]), [cp.diag(m) == w]),
        "complex": cp.Problem(
            cp.Maximize(a[0] * cp.real(h[0, 1]) + cp.imag(h[0, 1])), [h >> 0, cp.real(cp.trace(h)) == w]
        ),
    }


@pytest.mark.parametrize("name", models())
def test_cvxpy_against_differences_and_the_adjoint(name):
    problem, random = models()[name], np.random.default_rng(3)
    parameters, variable = problem.parameters(), problem.variables()[0]
    values = [random.uniform(0.5, 1.5, size=p.shape) for p in parameters]
    for parameter in parameters:
        parameter.delta = random.normal(size=parameter.shape)

    def solved(step, **options):
        for parameter, value in zip(parameters, values, strict=True):
            parameter.value = value + step * parameter.delta
        problem.solve(solver=krysdp.CVXPY(), tolerance=1e-10, warm_start=False, **options)
        return variable.value

    difference = (solved(1e-3) - solved(-1e-3)) / 2e-3
    solved(0, derivatives=True)
    problem.derivative()
    assert np.abs(difference).max() > 0.01
    assert variable.delta == pytest.approx(difference, abs=5e-3)
    if name != "complex":
        variable.gradient = symmetric(random, 4) if variable.ndim == 2 else random.normal(size=4)
        problem.backward()
        slope = sum(np.vdot(p.gradient, p.delta) for p in parameters)
        assert slope == pytest.approx(np.vdot(variable.gradient, variable.delta), rel=1e-6)
    solved(0)
    with pytest.raises(ValueError, match="backward can only"):
        problem.backward()


def test_doubts_and_refusals():
    a, x = cp.Parameter(value=1.0), cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[0] + a * x[1]), [cp.sum(x) == 1, x >= 0])
    problem.solve(solver=krysdp.CVXPY(), derivatives=True)
    with pytest.warns(krysdp.DerivativeWarning, match="not unique|strictly"):
        problem.backward()
    with pytest.raises(krysdp.InvalidOptions, match="has parameters"):
        cp.Problem(cp.Minimize(cp.sum(x)), [x >= 0]).solve(solver=krysdp.CVXPY(), derivatives=True)
    plain = krysdp.Problem([("semidefinite", 2)], [0, 1, 1, 0], [[1, 0, 0, 2]], [1])
    with pytest.raises(krysdp.InvalidData, match="iteration_limit"):
        krysdp.Derivatives(plain, krysdp.solve(plain, max_iterations=1))
    with pytest.raises(krysdp.Stopped, match="time limit"):
        krysdp.Derivatives(plain, krysdp.solve(plain), time_limit=0).along(rhs=[1])


def test_a_jax_layer_has_the_gradient_of_softmax_and_of_its_multiplier():
    jax = pytest.importorskip("jax")
    layers = pytest.importorskip("cvxpylayers.jax")
    jax.config.update("jax_enable_x64", True)
    a, x = cp.Parameter(3), cp.Variable(3)
    total = cp.sum(x) == 1
    problem = cp.Problem(cp.Maximize(a @ x + cp.sum(cp.entr(x))), [total])
    layer = layers.CvxpyLayer(
        problem, [a], [x, total.dual_variables[0]], solver=krysdp.LayerSolver(tolerance=1e-9)
    )

    def loss(x, multiplier):
        return (x[..., 0] ** 2).sum() + multiplier.sum()

    for values in (np.array([0.3, -1.0, 0.8]), np.array([[0.3, -1.0, 0.8], [1.0, 0.0, 2.0]])):
        found = jax.grad(lambda v: loss(*layer(v)))(values)
        known = jax.grad(lambda v: loss(jax.nn.softmax(v), jax.nn.logsumexp(v, axis=-1)))(values)
        assert np.array(found) == pytest.approx(np.array(known), abs=1e-5)


def test_a_jax_layer_with_a_quadratic_objective_in_single_precision():
    jax = pytest.importorskip("jax")
    layers = pytest.importorskip("cvxpylayers.jax")
    jax.config.update("jax_enable_x64", False)
    w, x = cp.Parameter(nonneg=True), cp.Variable(2)
    problem = cp.Problem(cp.Minimize(w * cp.sum_squares(x) - x[0] + x[1]), [x >= 0])
    layer = layers.CvxpyLayer(problem, [w], [x], solver=krysdp.LayerSolver())
    assert float(jax.grad(lambda v: layer(v)[0].sum())(jax.numpy.array(2.0))) == pytest.approx(
        -1 / 8, rel=1e-4
    )


def test_the_tutorial_learns():
    script = Path(__file__).parents[2] / "docs/examples/learn_a_weight.py"
    found = runpy.run_path(str(script))
    assert found["losses"][-1] < found["losses"][0] / 3
    assert abs(found["trust"].gradient) < 0.05


def gradient_or_none(problem, parameter):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        problem.backward()
    return None if any(issubclass(w.category, krysdp.DerivativeWarning) for w in seen) else parameter.gradient


def test_separable_programs_with_bounds_are_never_wrong_in_silence():
    count, warned = 150 * int(os.environ.get("KRYSDP_SEEDS", 1)), 0
    for seed in range(count):
        random = np.random.default_rng(seed)
        n = random.integers(2, 12)
        centre = cp.Parameter(n, value=random.normal(size=n) * 10 ** random.uniform(-2, 0, n))
        x, high = cp.Variable(n), [np.inf, 0.3][seed % 2]
        objective = 10 ** random.uniform(-3, 3, n) @ cp.square(x - centre)
        problem = cp.Problem(cp.Minimize(objective), [x >= 0] + [x <= high] * (seed % 2))
        problem.solve(solver=krysdp.CVXPY(), derivatives=True)
        found = gradient_or_none(problem, centre)
        warned += found is None
        assert found is None or found == pytest.approx(
            1.0 * ((centre.value > 0) & (centre.value < high)), abs=1e-4
        ), seed
    print(f"{warned} of {count} have a warning")
    assert warned < count / 10


@pytest.mark.parametrize("kind", ["symmetric", "PSD", "hermitian"])
def test_the_gradient_in_a_symmetric_parameter_is_that_of_the_whole_matrix(kind):
    weight = symmetric(np.random.default_rng(1), 3, 1j * (kind == "hermitian") or 0)
    centre = cp.Parameter((3, 3), value=np.eye(3), **{kind: True})
    x = cp.Variable((3, 3), complex=kind == "hermitian")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - centre)))
    problem.solve(solver=krysdp.CVXPY(), derivatives=True)
    x.gradient = weight.real
    problem.backward()
    assert centre.gradient == pytest.approx(weight.real, abs=1e-5)


def test_what_is_not_unique_has_a_warning_only_if_it_shows():
    centre, price, x, spare = (
        cp.Parameter(3, value=[1.0, 2, 3]),
        cp.Parameter(value=0),
        cp.Variable(3),
        cp.Variable(),
    )
    idle = cp.Problem(cp.Minimize(cp.sum_squares(x - centre)), [cp.norm(x) <= 100])
    idle.solve(solver=krysdp.CVXPY(), derivatives=True)
    assert gradient_or_none(idle, centre) == pytest.approx(1)
    centre.delta = np.ones(3)
    idle.derivative()
    assert x.delta == pytest.approx(1)
    for cost, slope in ((0, 1), (price * spare, 0)):  # the loss feels it, or a parameter does
        loose = cp.Problem(cp.Minimize(cp.sum_squares(x - centre) + cost), [spare >= x[0], spare <= 9])
        loose.solve(solver=krysdp.CVXPY(), derivatives=True)
        spare.gradient = slope
        assert gradient_or_none(loose, centre) is None
        with pytest.warns(krysdp.DerivativeWarning, match="not unique|residual"):
            loose.derivative()


def layer_of(problem, variable, **options):
    layers = pytest.importorskip("cvxpylayers.jax")
    return layers.CvxpyLayer(problem, problem.parameters(), [variable], solver=krysdp.LayerSolver(**options))


def test_a_layer_needs_no_constraints():
    jax, centre, x = pytest.importorskip("jax"), cp.Parameter(3), cp.Variable(3)
    layer = layer_of(cp.Problem(cp.Minimize(cp.sum_squares(x) - 2 * centre @ x)), x)
    assert np.asarray(jax.grad(lambda c: layer(c)[0].sum())(jax.numpy.arange(3.0))) == pytest.approx(
        1, abs=1e-4
    )


def test_a_transport_layer_takes_single_precision():
    jax, random = pytest.importorskip("jax"), np.random.default_rng(0)
    supply, demand, plan = cp.Parameter(5), cp.Parameter(6), cp.Variable((5, 6))
    rules = [plan.sum(axis=1) == supply, plan.sum(axis=0) == demand, plan >= 0]
    problem = cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(random.random((5, 6)), plan)) + cp.sum_squares(plan)), rules
    )
    with jax.enable_x64(False):
        layer = layer_of(problem, plan)
        for _ in range(30):
            sides = [jax.numpy.asarray(random.dirichlet(np.ones(n)), dtype="float32") for n in (5, 6)]
            assert np.asarray(layer(*sides)[0]).sum(axis=0) == pytest.approx(np.asarray(sides[1]), abs=1e-4)
        with pytest.raises(Exception, match="infeasible"):
            layer(sides[0], 1.01 * sides[1])


def test_the_tolerance_of_a_call_goes_before_that_of_the_layer():
    jax, centre, x = pytest.importorskip("jax"), cp.Parameter(3), cp.Variable(3)
    layer = layer_of(
        cp.Problem(cp.Maximize(centre @ x), [x >= 0, x <= 1]), x, tolerance=1e-9, warm_start=False
    )
    fine, rough = (np.asarray(layer(jax.numpy.ones(3), solver_args=given)[0]) for given in ({}, {"eps": 0.1}))
    assert abs(fine - 1).max() < 1e-6 < abs(rough - 1).max()
