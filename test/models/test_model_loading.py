import numpy as np
import pytest

from linrax_ros import InputError
from linrax_ros.models import Bicycle, Unicycle, load_model


def test_a_plugin_is_found_by_module_or_by_entry_point(tmp_path, monkeypatch):
    source = "from linrax_ros.models import Unicycle\nclass Rover(Unicycle): pass\n"
    (tmp_path / "rover_plugin.py").write_text(source)
    info = tmp_path / "rover-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: rover\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[linrax_ros.models]\nrover = rover_plugin:Rover\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert type(load_model("rover")) is type(load_model("rover_plugin:Rover"))
    assert type(load_model("rover")).__name__ == "Rover"


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("tricycle", {}, "not one of bicycle, unicycle"),
        ("absent_module:Car", {}, "cannot load"),
        ("math:pi", {}, "not a subclass"),
        ("bicycle", {"wheelbase": 1}, "model_parameters.*wheelbase"),
        ("bicycle", {"lf": -1}, "lf and lr"),
    ],
)
def test_a_bad_name_or_parameter_is_explained(name, parameters, message):
    with pytest.raises(InputError, match=message):
        load_model(name, parameters)


@pytest.mark.parametrize("model", [Bicycle(), Bicycle(lr=0), Unicycle()])
@pytest.mark.parametrize("twist", [(1.5, 0.7), (-0.5, 0.3)])
def test_the_inputs_for_a_twist_give_that_twist(model, twist):
    state = np.array(model.state_from((1.0, 2.0, 3.0), 0.9 * twist[0], 0.0))
    np.testing.assert_allclose(model.twist(state, model.inputs_for(state, *twist, 0.1), 0.1), twist)
