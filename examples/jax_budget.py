"""Splits a budget of rebuild bandwidth between three tiers with JAX, for the least fleet loss."""

import jax
import jax.numpy as jnp

import mttdl_fast as mf

jax.config.update("jax_enable_x64", True)

TIERS = {
    "code": ["6+2", "lrc:12,2,2", "17+3"],
    "failure_rate": mf.units.afr_to_rate([0.005, 0.03, 0.02]),
    "groups": [20, 4000, 9000],
    "growth": 1.0,
}
REBUILDS_AN_HOUR = 0.25  # in all


def repair_rates(weights: jax.Array) -> jax.Array:
    return REBUILDS_AN_HOUR * jax.nn.softmax(weights)


def log_fleet_loss(weights: jax.Array) -> jax.Array:
    tiers = mf.jax.log_loss_probability(**TIERS, repair_rate=repair_rates(weights), time=8760)
    return jax.nn.logsumexp(tiers)


@jax.jit
def best_rates() -> jax.Array:
    def step(_: int, weights: jax.Array) -> jax.Array:
        return weights - 0.1 * jax.grad(log_fleet_loss)(weights)

    return repair_rates(jax.lax.fori_loop(0, 500, step, jnp.zeros(3)))


if __name__ == "__main__":
    for code, rate in zip(TIERS["code"], best_rates(), strict=True):
        print(f"{code:<11} rebuild in {1 / rate:.1f} h")
