"""The Gymnasium environments. Each has a folder with its task, which `single` and `batched` adapt."""

from .registry import env_spec, env_specs

__all__ = ["env_spec", "env_specs"]
