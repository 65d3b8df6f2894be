"""The true continuous-time vehicles, simulated with none of the package's code."""

import numpy as np
import shapely

STEPS = 8


def rates(settings, x, u):
    if settings.model == "unicycle":
        return np.stack([u[0] * np.cos(x[2]), u[0] * np.sin(x[2]), u[1]])
    lf, lr = settings.vehicle.lf, settings.vehicle.lr
    slip = np.arctan(lr / (lf + lr) * np.tan(u[1]))
    course = x[2] + slip
    return np.stack([x[3] * np.cos(course), x[3] * np.sin(course), x[3] * np.sin(slip) / lr, u[0]])


def runge_kutta(settings, x, u, h):
    k1 = rates(settings, x, u)
    k2 = rates(settings, x + h / 2 * k1, u)
    k3 = rates(settings, x + h / 2 * k2, u)
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(settings, x + h * k3, u))


def run_plan(settings, start, plan, random, runs=400):
    """Return states (N, STEPS, n, runs) and commands (N, m, runs), with errors at their bounds."""
    n, m = plan.gains.shape[:0:-1]
    low, high = (np.c_[list(v)] for v in (settings.disturbance_lower, settings.disturbance_upper))
    flip_chance = 10 ** random.uniform(-3.5, 0, (n + m, runs))
    signs = random.choice([-1.0, 1.0], (n + m, runs))
    x = np.c_[start] + np.c_[list(settings.state_error)] * random.choice([-1, 1], (n, runs))
    states, commands = [], []
    for centre, feedforward, gain in zip(plan.states, plan.inputs, plan.gains, strict=False):
        measured = x + np.c_[list(settings.measurement_error)] * signs[:n]
        commands.append(feedforward[:, None] + gain @ (measured - centre[:, None]))
        for _ in range(STEPS):
            felt = commands[-1] + np.where(signs[n:] > 0, high, low)
            x = runge_kutta(settings, x, felt, settings.control_period / STEPS)
            states.append(x)
            signs = np.where(random.random(signs.shape) < flip_chance, -signs, signs)
    return np.reshape(states, (-1, STEPS, n, runs)), np.array(commands)


def least_gap(settings, states, obstacles):
    """Return the least distance from the footprint to any obstacle, however that one errs."""
    times = settings.control_period / STEPS * np.arange(1, STEPS * len(states) + 1)[:, None]
    positions = np.moveaxis(states[:, :, :2], 2, 3).reshape(len(times), -1, 2)[:, ::8]
    gaps = [np.inf]
    for each in obstacles:
        points = shapely.points(positions - times[..., None] * each.velocity)
        distances = shapely.distance(points, each.shape) - each.velocity_error * times
        gaps.append(distances.min() - each.radius)
    return min(gaps) - settings.footprint_radius
