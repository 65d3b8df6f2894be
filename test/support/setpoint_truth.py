"""Set-point vehicles at the edge of every assumption, simulated with none of the package's code."""

import numpy as np

STEPS = 20


def _rates(settings, x, u, centre_acceleration, centre_side):
    p, (heading, speed, turn_rate) = settings.vehicle, x[2:5]
    if settings.model == "differential_drive":
        side, motion = 0, [(u[0] - speed) / p.speed_lag, (u[1] - turn_rate) / p.turn_lag]
    else:
        side, rolling = x[5], (speed**4 + p.rolling_speed**4) ** 0.25
        beyond = speed - np.clip(speed, np.minimum(u[0], 0), np.maximum(u[0], 0))
        acceleration = (u[0] - speed + beyond) / p.speed_lag - beyond / p.braking_lag
        load = (9.81 * p.lr - p.height * centre_acceleration) / (p.lf + p.lr)
        front_slip = speed * (u[1] + u[1] ** 3 / 3) - side - p.lf * turn_rate
        front = p.front_stiffness * load * front_slip / rolling
        rear = p.rear_stiffness * (9.81 - load) * (p.lr * turn_rate - side) / rolling
        turning = (p.lf * front - p.lr * rear) / p.gyration_radius**2
        motion = [acceleration + centre_side * turn_rate, turning, front + rear - speed * turn_rate]
    return np.stack([speed + 0 * heading, side + 0 * heading, turn_rate, *motion])


def run_plan(settings, start, before, plan, random, runs=600):
    """Return the states (samples, n, runs) and commands until the plan is at rest.

    Each run has its own lateness and delays, and errors that flip between their bounds.
    """
    n, period = len(start), settings.control_period
    h, bounds = period / STEPS, settings.limits.actuation.model_error
    chance = 10 ** random.uniform(-4, -0.5, (2 * n + 4, runs))
    signs = random.choice([-1.0, 1.0], chance.shape)
    x = np.c_[start] + np.c_[list(settings.state_error)] * random.choice([-1, 1], (n, runs))
    earliest = np.c_[list(settings.delay_min)] - settings.dead_time
    latest = np.c_[list(settings.delay_max)] - settings.dead_time
    latest = latest + settings.timing_tolerance * period
    slew = np.c_[[rate or 1e9 for rate in settings.slew_rate]]
    low, high = (np.c_[list(v)] for v in (settings.disturbance_lower, settings.disturbance_upper))
    target = ramped = np.c_[before] + np.zeros(runs)
    states, commands, due = [x], [], []
    noise = np.c_[np.where(np.arange(n) < 3, plan.measurement_error, 0)]
    for k in range(np.flatnonzero(plan.states[:, 3])[-1]):
        offset = x + noise * signs[:n] - np.c_[plan.states[k]]
        commands.append(np.c_[plan.inputs[k]] + plan.gains[k] @ offset)
        due.append(k * period + np.where(signs[-2:] > 0, latest, earliest))
        *_, turn_rate, side = np.append(plan.states[k : k + 2].mean(axis=0), 0)[:6]
        centre = (plan.states[k + 1, 3] - plan.states[k, 3]) / period - side * turn_rate, side
        for step in range(STEPS):
            for command, time in zip(commands[-5:], due[-5:], strict=True):
                target = np.where(time <= k * period + step * h + 1e-9, command, target)
            ramped = ramped + np.clip(target - ramped, -h * slew, h * slew)
            felt = ramped + np.where(signs[-4:-2] > 0, high, low)

            def moving(x, felt=felt, signs=signs, centre=centre):
                rates = _rates(settings, x, felt, *centre)
                efforts = np.abs([1 + 0 * x[3], x[3], x[4], rates[3], rates[4], x[3] * x[4]])
                rates += signs[n : 2 * n] * (bounds.T @ efforts)
                ground = (rates[0] + 1j * rates[1]) * np.exp(1j * x[2])
                return np.vstack([ground.real, ground.imag, rates[2:]])

            x = x + h * moving(x + h / 2 * moving(x))
            signs = np.where(random.random(signs.shape) < chance, -signs, signs)
        states.append(x)
    return np.array(states), np.array(commands)
