"""The check for the libraries that only training needs."""

from bss_gym._util.extras import require


def require_extra() -> None:
    require("agents", "torch", "stable_baselines3", "sb3_contrib", "tensorboard")
