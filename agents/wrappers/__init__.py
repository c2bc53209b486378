"""What makes `ppo` learn, as wrappers for any trainer. They need no torch. docs/your-agent.md describes them.

Each takes a single environment, or a batch from `gym.make_vec`.
"""

from .listing import ShortList
from .loss_columns import LossColumns
from .shaped_reward import ShapedReward

__all__ = ["LossColumns", "ShapedReward", "ShortList"]
