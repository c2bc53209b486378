"""PPO's arithmetic on a network's outputs. Torch would take some hundred small operations for it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import inlined, threadsafe

from ..features.featurizer import Flags, Floats, Whole

Singles = NDArray[np.float32]

FIGURES = "policy_gradient_loss", "value_loss", "entropy_loss", "approx_kl", "clip_fraction"
POLICY_LOSS, VALUE_LOSS, ENTROPY_LOSS, APPROX_KL, CLIPPED = range(len(FIGURES))


class Samples(NamedTuple):
    """Decisions, each with a leading axis."""

    masks: Flags
    choices: Whole  # one for each part of the action
    log_probabilities: Singles  # of the whole action, when it was chosen
    advantages: Singles
    returns: Singles

    def part(self, rows: Whole | slice) -> "Samples":
        return Samples._make(each[rows] for each in self)


class Coefs(NamedTuple):
    clip: float
    value: float
    entropy: float


@inlined
def _softmax(logits: Singles, masks: Flags, first: int, stop: int, probabilities: Floats) -> float:
    """Write the probabilities of one part's choices, and return what turns its logits into log probabilities."""
    largest, total = -np.inf, 0.0
    for choice in range(first, stop):
        largest = max(largest, logits[choice] if masks[choice] else -np.inf)
    for choice in range(first, stop):
        probabilities[choice] = math.exp(np.float32(logits[choice] - largest)) if masks[choice] else 0.0
        total += probabilities[choice]
    for choice in range(first, stop):
        probabilities[choice] *= 1 / total
    return largest + math.log(total)


@threadsafe
def draw_choices(
    outputs: Singles,
    masks: Flags,
    edges: Whole,
    uniforms: Floats,
    probabilities: Floats,
    choices: Whole,
    log_probabilities: Singles,
) -> None:
    """The parts of an action lie between `edges`, and each has a uniform number in `uniforms`. `probabilities` is scratch."""
    for row in range(len(outputs)):
        log_probabilities[row] = 0
        for part in range(len(edges) - 1):
            shift = _softmax(outputs[row], masks[row], edges[part], edges[part + 1], probabilities)
            chosen, left = edges[part], uniforms[row, part]
            for choice in range(edges[part], edges[part + 1]):
                if probabilities[choice] > 0 and left >= 0:
                    chosen, left = choice, left - probabilities[choice]
            choices[row, part] = chosen - edges[part]
            log_probabilities[row] += outputs[row, chosen] - shift


@threadsafe
def loss_gradients(
    outputs: Singles,
    samples: Samples,
    edges: Whole,
    coefs: Coefs,
    probabilities: Floats,
    gradients: Singles,
    figures: Floats,
) -> None:
    """Write the gradient of the samples' summed loss by each output, and add up the `FIGURES`."""
    for row in range(len(outputs)):
        logits, masks, log_ratio = outputs[row], samples.masks[row], -float(samples.log_probabilities[row])
        for part in range(len(edges) - 1):
            first, stop = edges[part], edges[part + 1]
            shift, entropy = _softmax(logits, masks, first, stop, probabilities), 0.0
            log_ratio += logits[first + samples.choices[row, part]] - shift
            for choice in range(first, stop):
                entropy -= probabilities[choice] * (logits[choice] - shift)
            for choice in range(first, stop):
                gradients[row, choice] = (
                    coefs.entropy * probabilities[choice] * (logits[choice] - shift + entropy)
                )
            figures[ENTROPY_LOSS] -= entropy

        ratio, advantage = math.exp(log_ratio), samples.advantages[row]
        unclipped, clipped = advantage * ratio, advantage * min(max(ratio, 1 - coefs.clip), 1 + coefs.clip)
        weight = unclipped if unclipped <= clipped else 0.0
        for choice in range(edges[-1]):
            gradients[row, choice] += weight * probabilities[choice]
        for part in range(len(edges) - 1):
            gradients[row, edges[part] + samples.choices[row, part]] -= weight

        error = logits[-1] - samples.returns[row]
        gradients[row, -1] = 2 * coefs.value * error
        figures[POLICY_LOSS] -= min(unclipped, clipped)
        figures[VALUE_LOSS] += error * error
        figures[APPROX_KL] += ratio - 1 - log_ratio
        figures[CLIPPED] += abs(ratio - 1) > coefs.clip


def advantages_of(
    rewards: Singles, ended: Flags, values: Singles, gamma: float, gae_lambda: float
) -> Singles:
    """Return generalised advantage estimates, by step and episode. `values` has a row more, for the last state."""
    discounts = np.float32(gamma) * ~ended
    estimates = rewards + discounts * values[1:] - values[:-1]
    for step in range(len(estimates) - 2, -1, -1):
        estimates[step] += gae_lambda * discounts[step] * estimates[step + 1]
    return estimates
