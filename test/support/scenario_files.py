from pathlib import Path

# Files of format version 1, as release 0.1.0 read or wrote them. They never change.
RELEASED = Path(__file__).parents[1] / "samples" / "format_1"
CLEAN = """\
model: unicycle
footprint_radius: 0.2
control_period: 0.05
horizon: 3.0
input_lower: [-0.3, -1.5]
input_upper: [0.8, 1.5]
state_error: [0.02, 0.02, 0.02]
measurement_error: [0.02, 0.02, 0.02]
disturbance_lower: [-0.02, -0.04]
disturbance_upper: [0.02, 0.04]
start: [0.0, 0.0, 0.0]
nominal: inputs.csv
obstacles:
  - circle: {center: [1.0, 0.25], radius: 0.1}
"""


def write_scenario(folder, *replacements, encoding="utf-8"):
    """Write a base's scenario, with each (old, new) pair replaced, and return its path."""
    text = CLEAN
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (folder / "inputs.csv").write_text("t,speed,turn_rate\n0,0.5,0\n")
    (folder / "scenario.yaml").write_bytes(text.encode(encoding))
    return folder / "scenario.yaml"
