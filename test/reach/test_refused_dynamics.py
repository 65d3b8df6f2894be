import jax
import jax.numpy as jnp
import pytest
from jax._src.lax.lax import Tolerance  # not public in JAX 0.6

from linrax_ros import InputError
from linrax_ros.models import Bicycle, SetpointModel, Unicycle
from linrax_ros.models.loading import _BUILT_IN
from linrax_ros.reach.admission import require_sound
from linrax_ros.reach.setpoint_admission import require_sound_setpoints


def unicycle_with(term):
    class Changed(Unicycle):
        same_at_every_pose = True

        def dynamics(self, state, inputs):
            return super().dynamics(state, inputs) + term(state, inputs)

    return Changed()


@pytest.mark.parametrize(
    ("term", "named"),
    [
        (lambda x, u: jnp.abs(u[0]), "abs"),
        (lambda x, u: jnp.where(u[0] < 0, 0 * u[0], 1 - u[0]), "'lt'"),
        (lambda x, u: jnp.arctan2(u[0], u[1]), "atan2"),
        (lambda x, u: jnp.clip(u[0], -1, 1), "clip"),
        (lambda x, u: jnp.floor(u[0]), "floor"),
        (lambda x, u: jax.nn.relu(u[0]), "custom_jvp_call"),
        (lambda x, u: jax.lax.stop_gradient(u[0]), "stop_gradient"),
        (lambda x, u: u[0].astype("float32"), "convert_element_type"),
        (
            lambda x, u: jnp.dot(u, u, preferred_element_type="float32"),
            "'dot_general' is in float32",
        ),
        (lambda x, u: jnp.dot(u, u, precision="F32_F32_F32"), "its own precision"),
        (lambda x, u: jax.lax.exp(u[0], accuracy=Tolerance(atol=0.1)), "accuracy"),
        (lambda x, u: 1.0 if u[0] > 0 else 0.0, "cannot trace"),
        (lambda x, u: 0.01 * x[0], "same_at_every_pose"),
        (lambda x, u: jnp.exp(-100 * (x[2] - 7) ** 2), "same_at_every_pose"),
    ],
)
def test_the_cause_is_named(term, named):
    with pytest.raises(InputError, match=named):
        require_sound(unicycle_with(term), "mine")


@pytest.mark.parametrize("model", [Bicycle(), Bicycle(lr=0), unicycle_with(lambda x, u: 0 * u[0])])
def test_smooth_dynamics_are_admitted(model):
    assert require_sound(model, "mine") is None
    assert model.same_at_every_pose


def test_symmetry_is_inherited_only_with_the_dynamics():
    class Drifting:
        def dynamics(self, state, inputs):
            return super().dynamics(state, inputs) + state[0]

    class Replaced(Unicycle):
        def dynamics(self, state, inputs):
            return super().dynamics(state, inputs) + state[0]

    class Mixed(Drifting, Unicycle):
        pass

    class Retuned(Unicycle):
        correction_scale = (0.2, 0.2)

    kinds = Replaced, Mixed, Retuned
    assert [kind().same_at_every_pose for kind in kinds] == [False, False, True]


def test_a_patch_of_floor_that_no_sample_meets_still_ends_the_symmetry():
    model = unicycle_with(lambda x, u: jnp.exp(-100 * ((x[0] - 200) ** 2 + (x[1] - 50) ** 2)))
    with pytest.warns(UserWarning, match="read x or y"):
        require_sound(model, "mine")
    assert not model.same_at_every_pose


@pytest.mark.parametrize("name", _BUILT_IN)
def test_each_built_in_model_is_admitted_as_no_start_checks_that(name):
    model = _BUILT_IN[name]()
    admit = require_sound_setpoints if isinstance(model, SetpointModel) else require_sound
    assert admit(model, name) is None
