"""Run as a program, since the number of devices is fixed when JAX starts."""

import sys

import jax
import numpy as np
from jax.sharding import AxisType, NamedSharding, PartitionSpec

from support import lp_cases

jax.config.update("jax_num_cpu_devices", 4)
jax.config.update("jax_enable_x64", True)

rng = np.random.default_rng(0)
cases = [lp_cases.any_status(rng) for _ in range(16)]
references = [lp_cases.highs(case) for case in cases]
solve_all, by_batch = jax.vmap(lp_cases.solve), PartitionSpec("batch")

for way in sys.argv[1:]:
    mesh = jax.make_mesh((4,), ("batch",), axis_types=(getattr(AxisType, way, AxisType.Auto),))
    function = solve_all
    if way == "shard_map":
        function = jax.shard_map(solve_all, mesh=mesh, in_specs=by_batch, out_specs=by_batch)
    batch, sharding = lp_cases.stack(cases), NamedSharding(mesh, by_batch)
    # Left on the host, the arrays give no sign while tracing that they will be sharded.
    batch = batch if way == "Auto" else jax.device_put(batch, sharding)
    solution, outcome = jax.jit(function, in_shardings=sharding)(batch)
    assert solution.x.addressable_shards[0].data.shape[0] == 4, way
    assert outcome.status.tolist() == [reference.status for reference in references], way
    found = np.where(np.asarray(outcome.success), np.asarray(solution.fun), 0)
    np.testing.assert_allclose(found, [reference.fun or 0 for reference in references], atol=1e-9)
    print(way)
