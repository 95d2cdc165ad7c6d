"""Learns the table in learned.py by Q-learning through simnet.gym: `python train_learned.py`.

There is a choice only when both queues have work and both links are on. One update spans the steps from
such a slot to the next.
"""

from pathlib import Path

import numpy as np

import simnet.gym

STEPS, LEVELS, DISCOUNT = 2_000_000, 5, 0.95


def train(steps: int = STEPS, seed: int = 0) -> list[list[int]]:
    config = Path(__file__).with_name("learned.yaml")
    env, random = simnet.gym.make(config, duration=1e5), np.random.default_rng(seed)
    values, visits = np.zeros((2, LEVELS, LEVELS, 2))
    seen, info = env.reset(seed=seed)
    last, since, earned = None, 0.0, 0.0
    for _ in range(steps):
        near, far, new_near, new_far, near_on, far_on = seen.tolist()
        near, far, now = near + new_near, far + new_far, info["time"]
        action = int(far * far_on > 0)
        if near * near_on * far * far_on:
            state = min(int(near), LEVELS) - 1, min(int(far), LEVELS) - 1
            if last:
                visits[last] += 1
                target = earned + DISCOUNT ** (now - since) * values[state].max()
                values[last] += (target - values[last]) / visits[last] ** 0.7
            action = int(random.integers(2) if random.random() < 0.5 else values[state].argmax())
            last, since, earned = (*state, action), now, 0.0
        seen, reward, _, truncated, info = env.step(action)
        earned += DISCOUNT ** (now - since) * reward
        if truncated:
            (seen, info), last, since = env.reset(), None, 0.0
    return values.argmax(axis=2).tolist()


if __name__ == "__main__":
    print(f"TABLE = np.array({train()})")
