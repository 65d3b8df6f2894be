import dataclasses

import numpy as np

from linrax_ros.safety import ObstacleList
from linrax_ros.safety.planner import pose_problem


def plan_with(supervisor, start, nominal, obstacles=(), covers=(), **changes):
    """Return the settings and a cold-started plan, with live settings changed and no compiling."""
    planner, settings = supervisor.planner, dataclasses.replace(supervisor.settings, **changes)
    covers = [ObstacleList(obstacles), *covers]
    problem = pose_problem(settings, np.array(start, float), nominal, covers)
    return settings, planner.search(problem, planner.method.fresh_memory())[0]


def searches_of(supervisor, monkeypatch):
    problems, search = [], supervisor.planner.search

    def counted(problem, memory):
        problems.append(problem)
        return search(problem, memory)

    monkeypatch.setattr(supervisor.planner, "search", counted)
    return problems
