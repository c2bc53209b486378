"""`MaskablePPO` on the processor, with fewer copies and on two threads. It takes the same steps as its base."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import torch
from sb3_contrib import MaskablePPO

from bss_gym.threads import Share, in_shares

from .lenses.lens import Arrays, Floats
from .ppo_kernels import FIGURES, Samples, Singles, Weights, Whole, advantages_of, draw_choices, loss_slopes

Result = TypeVar("Result")

# Fewer samples are not worth a second thread.
LEAST_HALF = 128


class QuickPPO(MaskablePPO):
    """It needs a `SharedPolicy` whose `reward_scale` is 1, and a `BatchesVecEnv`.

    Its batches are cut in the same way on any number of `threads`, so no result depends on them.
    """

    threads = 1
    halves = True  # A user's network may keep statistics or draw numbers, and so must see whole batches.
    _last_obs: Any

    @cached_property
    def _edges(self) -> Whole:
        """Where the outputs for each part of the action begin."""
        space: Any = self.action_space
        return np.append(0, np.cumsum(space.nvec if space.shape else space.n))

    @cached_property
    def rollout(self) -> tuple[Arrays, Samples]:
        """The last rollout's features and decisions, step after step."""
        space: Any = self.observation_space
        count = self.n_steps * self.n_envs
        return {key: np.empty((count, *box.shape), np.float32) for key, box in space.items()}, Samples(
            np.empty((count, self._edges[-1]), np.bool_),
            np.empty((count, len(self._edges) - 1), np.int64),
            *np.empty((3, count), np.float32),
        )

    def collect_rollouts(self, env: Any, callback: Any, *_: Any, **__: Any) -> bool:
        self.policy.set_training_mode(False)
        callback.on_rollout_start()
        (features, samples), shape = self.rollout, (self.n_steps, self.n_envs)
        rewards, ended = np.empty(shape, np.float32), np.empty(shape, np.bool_)
        values, room = np.empty((self.n_steps + 1, self.n_envs), np.float32), np.empty(self._edges[-1])
        for step in range(self.n_steps):
            own = slice(step * self.n_envs, (step + 1) * self.n_envs)
            outputs = self._judge({key: rows[own] for key, rows in features.items()})
            masks, choices, log_chances = samples.part(own)[:3]
            masks[:], values[step] = env.action_masks(), outputs[:, -1]
            luck = torch.rand(choices.shape, dtype=torch.float64).numpy()
            draw_choices(outputs, masks, self._edges, luck, room, choices, log_chances)
            self._last_obs, rewards[step], ended[step], finished = env.step_briefly(
                choices.reshape(self.n_envs, *env.action_space.shape)
            )
            self._update_info_buffer(finished)
            self.num_timesteps += self.n_envs
            callback.on_step()
        values[-1] = self._judge(self._last_obs)[:, -1]
        samples.advantages[:] = advantages_of(rewards, ended, values, self.gamma, self.gae_lambda).ravel()
        samples.returns[:] = samples.advantages + values[:-1].ravel()
        return True

    def train(self) -> None:
        self.policy.set_training_mode(True)
        self._update_learning_rate(self.policy.optimizer)
        _, samples = self.rollout
        figures = [
            self._update(rows.numpy())
            for _ in range(self.n_epochs)
            for rows in torch.randperm(len(samples.returns)).split(self.batch_size)
        ]
        for name, figure in zip(FIGURES, np.mean(figures, axis=0), strict=True):
            self.logger.record(f"train/{name}", figure)
        explained = 1 - samples.advantages.var() / max(samples.returns.var(), 1e-12)
        self.logger.record("train/explained_variance", explained)

    def _update(self, rows: Whole) -> Floats:
        """Take one step of the optimiser on these samples, and return its figures."""
        features, samples = self.rollout
        batch = samples.part(rows)
        gains = batch.advantages
        gains[:] = (gains - gains.mean()) / (gains.std(ddof=1) + 1e-8)
        clip: Any = self.clip_range
        weights = Weights(*map(float, (clip(self._current_progress_remaining), self.vf_coef, self.ent_coef)))

        def part(own: slice) -> tuple[Any, Floats]:
            outputs = self._outputs({key: values.take(rows[own], 0) for key, values in features.items()})
            slopes, figures = np.empty(outputs.shape, np.float32), np.zeros(len(FIGURES))
            given = outputs.detach().numpy(), batch.part(own), self._edges, weights
            loss_slopes(*given, np.empty(self._edges[-1]), slopes, figures)
            mean = torch.from_numpy(slopes / len(rows))
            return torch.autograd.grad(outputs, self._learning, mean, materialize_grads=True), figures

        (gradients, figures), *others = self._in_halves(part, len(rows))
        for more_gradients, more_figures in others:
            gradients, figures = torch._foreach_add(gradients, more_gradients), figures + more_figures
        for each, gradient in zip(self._learning, gradients, strict=True):
            each.grad = gradient.contiguous()
        torch.nn.utils.clip_grad_norm_(self._learning, self.max_grad_norm, foreach=True)
        self.policy.optimizer.step()
        return figures / len(rows)

    @cached_property
    def _learning(self) -> list[torch.nn.Parameter]:
        return [each for each in self.policy.parameters() if each.requires_grad]

    def _judge(self, copies: Arrays) -> Singles:
        """Copy the present features to where they are kept, and return the network's outputs."""

        def part(own: slice) -> Singles:
            for key, rows in copies.items():
                rows[own] = self._last_obs[key][own]
            with torch.inference_mode():  # It holds for one thread.
                return self._outputs({key: rows[own] for key, rows in copies.items()}).numpy()

        return np.concatenate(self._in_halves(part, self.n_envs))

    def _outputs(self, features: Arrays) -> torch.Tensor:
        tensors = {key: torch.from_numpy(rows) for key, rows in features.items()}
        outputs: torch.Tensor = self.policy.features_extractor(tensors)
        return outputs.float().contiguous()

    def _in_halves(self, work: Callable[[slice], Result], count: int) -> list[Result]:
        if not self.halves or count < 2 * LEAST_HALF:
            return [work(slice(None))]
        halves, results = (slice(count // 2), slice(count // 2, None)), {}

        def own_halves(share: Share) -> None:
            for half in range(*share):
                results[half] = work(halves[half])

        in_shares(own_halves, 2, self.threads)
        return [results[0], results[1]]
