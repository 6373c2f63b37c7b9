import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from sumo_vanet import InputError
from sumo_vanet.learning import RsuSleepEnv, TrafficEnv
from sumo_vanet.simulation.actions import SetVehicleSpeed

SHORT = {"duration": 150, "warmup": 120}


@pytest.mark.filterwarnings("error::UserWarning:gymnasium")
def test_the_ready_task_passes_gymnasiums_checker():
    with gymnasium.make("sumo_vanet/RsuSleep-v0", **SHORT) as env:
        check_env(env.unwrapped)
        assert env.observation_space.shape == (9, 2)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_it_runs_vectorised_and_sleep_trades_service_for_energy(mode):
    envs = gymnasium.make_vec("sumo_vanet/RsuSleep-v0", 2, mode, energy_price=0.25, **SHORT)
    first, _ = envs.reset(seed=[4, 4])
    assert (first[0] == first[1]).all()
    steps = [envs.step(np.array([[0] * 9, [1] * 9], np.int8)) for _ in range(4)]
    envs.close()
    observations, rewards = steps[0][:2]
    assert observations[:, :, 1].tolist() == [[0] * 9, [1] * 9]
    assert rewards[0] == 0
    assert 0.25 < rewards[1] <= 0.75
    assert [bool(truncated.all()) for *_, truncated, _ in steps] == [False, False, True, False]


def test_the_user_gives_observation_action_and_reward():
    env = TrafficEnv(
        "grid",
        observation_space=gymnasium.spaces.Box(0, np.inf, (1,)),
        action_space=gymnasium.spaces.Discrete(2),
        observe=lambda live, frame: np.array([live.survey.density.mean()], np.float32),
        act=lambda live, frame, brake: [SetVehicleSpeed(name, 0 if brake else None) for name in frame.ids],
        reward=lambda live, frame: np.median(frame.speed),
        **SHORT,
    )
    observation, info = env.reset(seed=1)
    assert (observation[0] > 0, info) == (True, {"time": 120})
    assert env.step(1)[1] == 0 < env.step(0)[1]
    assert env.step(0)[3]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.close()
    with pytest.raises(InputError, match="Give the `plan`"):
        RsuSleepEnv("default")
