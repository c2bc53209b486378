"""`BSS/Redeployment-v0`: where the movable stations stand. docs/redeployment.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import Redeployment
from .view import SiteView


class RedeploymentEnv(SingleEnv):
    task_type = Redeployment
    view: SiteView


class RedeploymentVectorEnv(BatchedEnv):
    task_type = Redeployment
