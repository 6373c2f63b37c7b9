"""Learn which RSUs to keep awake, by policy gradient on the Gymnasium task. It needs the extra `rl`."""

from collections.abc import Callable

import gymnasium
import matplotlib.pyplot as plt
import numpy as np

import sumo_vanet.learning  # noqa: F401  (registers the task)

EPISODES, LEARNING_RATE = 8, 4.0
env, random = gymnasium.make("sumo_vanet/RsuSleep-v0", period=2, energy_price=1.0), np.random.default_rng(1)
# Each RSU has a leaning to stay awake.
leanings = np.zeros(env.action_space.shape)


def episode(seed: int, choose: Callable[[], np.ndarray], learn: bool = False) -> float:
    """Return the mean reward."""
    env.reset(seed=seed)
    rewards, is_over = [], False
    while not is_over:
        chances = choose()
        awake = random.random(len(chances)) < chances
        _, reward, _, is_over, _ = env.step(awake.astype(np.int8))
        if learn and rewards:
            leanings[:] += LEARNING_RATE * (reward - np.mean(rewards[-10:])) * (awake - chances)
        rewards.append(reward)
    return np.mean(rewards)


learnt = [episode(seed, lambda: 1 / (1 + np.exp(-leanings)), learn=True) for seed in range(EPISODES)]
unseen = {"learnt": lambda: leanings > 0, "all awake": lambda: np.ones(len(leanings))}
scores = {label: episode(100, choose) for label, choose in unseen.items()}
env.close()
print(f"reward on unseen traffic: {scores['learnt']:.2f} learnt, {scores['all awake']:.2f} with all awake")

plt.plot(range(1, EPISODES + 1), learnt, "o-", label="while learning")
for (label, score), style in zip(scores.items(), ("--", ":"), strict=True):
    plt.axhline(score, linestyle=style, color="black", label=f"{label}, on unseen traffic")
plt.gca().set(xlabel="episode", ylabel="share served, less the share awake")
plt.legend()
plt.savefig("learning_to_sleep.png")
