"""The registry of profiles. Every module here is compiled, but for those named `profile`."""

from lecstream.profiles import celik
from lecstream.profiles.avcibas import model as avcibas
from lecstream.profiles.dense import model as dense
from lecstream.profiles.fast import model as fast
from lecstream.profiles.lar import profile as lar
from lecstream.profiles.live import profile as live
from lecstream.profiles.profile import LevelProfile, Profile

DEFAULT_PROFILE = "fast"

PROFILES: dict[str, Profile] = {
    "fast": LevelProfile(fast.Fast, fast.operations, fast.state_bytes),
    live.NAME: live.LiveProfile(),
    "dense": LevelProfile(dense.Dense, dense.operations, dense.state_bytes),
    "celik": LevelProfile(celik.Celik, celik.operations, celik.state_bytes),
    "avcibas": LevelProfile(avcibas.Avcibas, avcibas.operations, avcibas.state_bytes),
    "lar-plain": lar.PLAIN,
    "lar-context": lar.CONTEXT,
    "lar-activity": lar.ACTIVITY,
}
