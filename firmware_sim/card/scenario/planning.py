"""Before a run: whether it can be done, and how long it will be."""

from firmware_sim.card.scenario.keys import Scenario
from firmware_sim.card.scenario.shots import Shots
from firmware_sim.memory import require_memory, require_memory_for_sensor
from lecstream import SettingsError, working_memory
from lecstream.streaming.settings import Settings

_MEMORY_FOR_A_CARD_BYTE = 4  # two cards keep their sectors, and the check reads one of them
_MANY_SAMPLES = 2_000_000_000  # a full run of more takes over ten minutes


def check_sensor(scenario: Scenario) -> None:
    """Refuse a sensor that is too large, without the wait for its first frame."""
    if scenario.images:
        return
    sensor = scenario.sensor
    require_memory_for_sensor(sensor.width, sensor.height, "lower sensor.width or sensor.height")
    settings = Settings(depth=sensor.depth, cfa=sensor.cfa) | scenario.coding
    try:
        needed = working_memory(sensor.width, sensor.height, channels=1, decoding=False, **settings)
    except SettingsError as error:
        raise SettingsError(f"in [codec]: {error}") from None
    if needed > scenario.ram:
        raise SettingsError(
            f"camera.ram is {scenario.ram:,} bytes, but the encoder alone needs {needed:,} "
            f"for a sensor.width of {sensor.width:,}"
        )


def expected_shots(shots: Shots) -> int:
    """Guess the length of a run from its first frame, cut as far as the ceiling allows."""
    scenario, first = shots.scenario, shots.real_shot(1, True)
    layers = first.header.layers_for(scenario.ceiling)
    clusters = scenario.geometry.clusters_for(sum(first.sizes[:layers]))
    return min(scenario.shots, scenario.space // (clusters * scenario.geometry.cluster_size) + 1)


def check_full_run(shots: Shots) -> list[str]:
    """Refuse a run whose cards this computer cannot hold. Return a note if it will be long."""
    scenario, first = shots.scenario, shots.real_shot(1, True)
    written = min(scenario.space, scenario.shots * sum(first.sizes))
    advice = "add --estimate, or lower camera.shots or card.free"
    require_memory(written * _MEMORY_FOR_A_CARD_BYTE, "a full run", advice)
    count = expected_shots(shots)
    if count * first.samples < _MANY_SAMPLES:
        return []
    return [f"a full run encodes and checks about {count:,} frames: for a quick answer, {advice}"]
