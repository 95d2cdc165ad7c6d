"""The environment is the engine itself, stopped at each decision."""

import copy
import gc
import math
import warnings

import numpy as np
import pytest

import simnet

gymnasium = pytest.importorskip("gymnasium")
from gymnasium.utils.env_checker import check_env  # noqa: E402

import simnet.gym  # noqa: E402


def link(rate, on, **more):
    return {"traffic": {"type": "bernoulli", "p": rate}, "channel": {"type": "on_off", "p_on": on}, **more}


def poisson(rate, mean=1):
    return {"type": "poisson", "rate": rate, "size": {"type": "exponential", "mean": mean}}


LINKS = {
    "model": "slotted",
    "queues": {"a": link(0.3, 0.7, cost=2), "b": link(0.2, 0.4)},
    "scheduler": "maxweight",
    "run": {"duration": 300},
}
PACKETS = {"model": "continuous", "run": {"warmup": 20, "duration": 100}}
CLASSES = {**PACKETS, "queues": {"a": {"traffic": poisson(0.3), "count": 2}, "b": {"traffic": poisson(0.2)}}}
ROUTED = {**PACKETS, "queues": {"q": {"count": 3, "buffer": 2}}, "traffic": poisson(2.5)}
FADING = {"type": "rayleigh", "snr_db": 0}
SYSTEMS = {
    "maxweight": LINKS,
    "half slots": {**LINKS, "slot": 0.5, "scheduler": "round_robin"},
    "packets": {**CLASSES, "scheduler": "lcq"},
    "pool": {**CLASSES, "server": {"type": "pool", "count": 2, "capacity": 0.5}, "scheduler": "lcq"},
    "clocked": {
        **PACKETS,
        "queues": {"q": {**link(0, 0.5), "traffic": {"type": "poisson", "rate": 0.2}, "count": 4}},
        "server": {"type": "clocked", "rate": 1},
        "scheduler": "lcq_d",
    },
    "jsq": {**ROUTED, "scheduler": "jsq"},
    "least work": {**ROUTED, "scheduler": "least_work_left"},
    "slotted routing": {
        **LINKS,
        "queues": {"q": {"count": 2, "channel": {"type": "on_off", "p_on": 0.5}}},
        "traffic": {"type": "bernoulli", "p": 0.8},
        "scheduler": "jsq",
    },
    "network": {
        **PACKETS,
        "servers": {"back": "single", "front": "single"},
        "queues": {
            "a": {"traffic": poisson(0.3), "server": "front", "next": "c"},
            "b": {"traffic": poisson(0.4), "server": "front"},
            "c": {"server": "back"},
        },
        "scheduler": "backpressure",
    },
    "flows": {
        **LINKS,
        "model": "flows",
        "queues": {"u": {"traffic": {**poisson(0.5, 6), "type": "files"}, "channel": FADING}},
        "server": {"max_users": 70},
        "scheduler": {"type": "pf", "window": 10},
    },
}


def play(env, act, seed=1):
    observation, info = env.reset(seed=seed)
    total, truncated = 0.0, False
    while not truncated:
        assert observation in env.observation_space
        observation, reward, terminated, truncated, info = env.step(act(observation, info))
        total += reward
        assert not terminated
    return total, info


def same(one, other):
    return one.keys() == other.keys() and np.array_equal([*one.values()], [*other.values()], equal_nan=True)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_rule_played_through_it_gives_that_rules_results(name):
    config = SYSTEMS[name]
    env = simnet.gym.make(config, compile=name == "maxweight", observe=simnet.gym.FEATURES)
    for replication, seed in enumerate((7, None)):
        _, info = play(env, lambda *_: env.rule_action(), seed)
        direct = simnet.Simulation(config, set={"seed": 7}, replication=replication, compile=False).run()
        assert same(info["metrics"], direct)
        assert direct["occupancy"] > 0


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_rewards_add_up_to_the_cost(name):
    env = simnet.gym.make(SYSTEMS[name], duration=60, compile=False)
    env.action_space.seed(1)
    total, info = play(env, lambda _, info: env.action_space.sample(info["action_mask"]))
    assert info["time"] == 60
    assert total == pytest.approx(-60 * info["metrics"]["cost"])


@pytest.mark.parametrize("name", ["maxweight", "jsq", "flows"])
def test_gymnasiums_checker_passes(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(simnet.gym.make(SYSTEMS[name], compile=name == "maxweight"))


def test_a_step_follows_the_slotted_model():
    env = simnet.gym.make(LINKS)
    seen, info = env.reset(seed=3)
    for step in range(150):
        backlog, arrivals, rate = seen.reshape(3, 2)
        useful = (backlog + arrivals > 0) & (rate > 0)
        assert [*info["action_mask"]] == [*env.action_masks()] == [*(useful | ~useful.any())]
        left, before = backlog + arrivals - useful * (np.arange(2) == step % 2), info["time"]
        seen, reward, _, _, info = env.step(step % 2)
        assert [*seen[:2]] == [*left]
        assert reward == -(left @ [2, 1])
        assert info["time"] == before + 1 or not left.any()


def test_the_compiled_kernel_keeps_all_that_is_observed():
    courses = []
    for compiled in (True, False):
        env = simnet.gym.make(LINKS, compile=compiled, observe=simnet.gym.FEATURES)
        courses.append([env.reset(seed=2)[0], *(env.step(step % 2)[0] for step in range(50))])
    assert np.array_equal(*courses)
    assert np.reshape(courses[0], (-1, len(simnet.gym.FEATURES), 2)).any(axis=(0, 2)).all()


def test_a_router_is_shown_which_queues_have_room():
    def act(seen, info):
        masks.add(tuple(info["action_mask"]))
        assert [*info["action_mask"]] == [*((seen[:3] < 2) | (seen[:3] == 2).all())]
        return int(np.argmax(info["action_mask"]))

    masks = set()
    play(simnet.gym.make(SYSTEMS["jsq"], compile=False), act)
    assert len(masks) > 3


def test_the_agent_can_serve_behind_a_router():
    config = {**SYSTEMS["jsq"], "server": {"type": "single", "capacity": 3, "scheduler": "lcq"}}
    for decision in ("routing", "service"):
        env = simnet.gym.make(config, decision=decision, compile=False)
        _, info = play(env, lambda *_, env=env: env.rule_action())
        assert same(info["metrics"], simnet.Simulation(config, compile=False).run())


def test_environments_run_side_by_side_and_can_be_dropped_at_any_step(capfd):
    alone, _ = play(simnet.gym.make(LINKS), lambda *_: 0, seed=5)
    envs = gymnasium.make_vec("simnet/Scheduling-v0", 3, config=LINKS)
    envs.reset(seed=1)
    envs.step(np.ones(3, int))
    envs.reset(seed=4)
    total, truncated = 0.0, [False] * 3
    while not truncated[1]:
        _, rewards, _, truncated, _ = envs.step(np.zeros(3, int))
        total += rewards[1]
    del envs
    gc.collect()
    assert total == alone
    assert not capfd.readouterr().err


def test_a_copy_starts_anew():
    env = simnet.gym.make(LINKS)
    env.reset(seed=1)
    other = copy.deepcopy(env)
    with pytest.raises(gymnasium.error.ResetNeeded):
        other.step(0)
    assert play(other, lambda *_: 0)[0] == play(env, lambda *_: 0)[0] < 0


def test_an_episode_without_a_decision_is_one_step():
    env = simnet.gym.make({**LINKS, "queues": {"a": link(0, 1)}}, compile=False)
    assert play(env, lambda *_: 0)[0] == 0
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


class Model:
    def __init__(self, first):
        self.first = first

    def predict(self, observation, deterministic=False, action_masks=None):
        assert deterministic
        return np.array(self.first if action_masks[self.first] else 1 - self.first), None


def test_a_policy_comes_back_as_a_scheduler_whose_results_are_stored_apart(tmp_path):
    env, costs = simnet.gym.make(LINKS), []
    for first in (0, 1):
        model = Model(first)
        total, _ = play(env, lambda seen, _, model=model: model.predict(seen, True, env.action_masks())[0])
        for policy in (model, lambda seen, mask, first=first: first if mask[first] else 1 - first):
            env.register("trained", policy)
            settings = {"scheduler": "trained", "run.replications": 1}
            results = simnet.run(LINKS, set=settings, compile=False, out=tmp_path, report=False)
            assert results.row("cost").estimate == pytest.approx(-total / 300)
        costs.append(total)
    assert costs[0] != costs[1]
    with pytest.raises(simnet.PluginError, match="another number of queues"):
        simnet.run(LINKS, set={**settings, "queues.a.count": 2}, compile=False)


@pytest.mark.parametrize(
    ("config", "options", "words"),
    [
        ({**LINKS, "sweep": {"seed": [1, 2]}}, {}, "not a sweep"),
        (LINKS, {"observe": ["rates"]}, "Did you mean 'rate'"),
        (LINKS, {"observe": ["rate", "backlog"]}, "fixed order"),
        (LINKS, {"decision": "routing"}, "no decision"),
        (SYSTEMS["network"], {"server": "frnt"}, "Did you mean 'front'"),
        (LINKS, {"duration": math.inf}, "finite"),
        ({**SYSTEMS["flows"], "server": "single"}, {}, "max_users"),
        (
            {**LINKS, "queues": {"a": link(0.1, 1, count=4)}, "server": {"type": "switch", "ports": 2}},
            {},
            "cannot be",
        ),
    ],
)
def test_what_cannot_be_an_environment_is_refused(config, options, words):
    with pytest.raises(simnet.InputError, match=words):
        simnet.gym.make(config, **options)


def test_a_wrong_action_is_refused_and_the_episode_goes_on():
    env = simnet.gym.make(LINKS)
    env.reset(seed=1)
    for action, error in ((2, simnet.InputError), (-2, simnet.InputError), (0.5, TypeError)):
        with pytest.raises(error):
            env.step(action)
    assert env.step(0)[0] in env.observation_space
