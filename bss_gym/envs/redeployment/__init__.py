"""`BSS/Redeployment-v0`: where the movable stations stand. docs/redeployment.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import Redeployment
from .view import SiteView


class RedeploymentEnv(SingleEnv):
    """Place the movable stations before each slot, to cover as much demand as possible."""

    task_type = Redeployment
    view: SiteView


class RedeploymentVectorEnv(BatchedEnv):
    """A native batch of `RedeploymentEnv`, with the same arguments."""

    task_type = Redeployment
