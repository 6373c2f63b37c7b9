"""The keys of the packet channel. docs/channel.md describes each."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sumo_vanet.common.errors import require_choice
from sumo_vanet.radio.propagation.path_loss import FREQUENCY, RSU_HEIGHT, VEHICLE_HEIGHT
from sumo_vanet.radio.propagation.winner_b1 import GROUND
from sumo_vanet.scenario.section import Section, Share

DISC, WIFI, LTE = "disc", "802.11p", "lte-v2x"
PATH_LOSSES = ("log-distance", "winner-b1", "tr37885-urban", "tr37885-highway")
#: 802.11p's access categories, most urgent first.
CATEGORIES = ("voice", "video", "best-effort", "background")
#: Mbit/s in a channel of 10 MHz.
BIT_RATES = (3, 4.5, 6, 9, 12, 18, 24, 27)
#: The most payload in one 802.11 frame.
MOST_BYTES = 2304
#: Delivery is measured, and neighbours are remembered, up to this many metres.
FURTHEST = 1000.0

Power = Annotated[float, Field(ge=-30, le=60)]
Gain = Annotated[float, Field(ge=-30, le=30)]
Level = Annotated[float, Field(ge=-130, le=-20)]
Height = Annotated[float, Field(gt=0, le=300)]
Bytes = Annotated[int, Field(ge=1, le=MOST_BYTES)]


class ChannelKeys(Section):
    """Powers and levels are in dBm, gains in dBi. A key that is None follows from the others."""

    technology: Literal["disc", "802.11p", "lte-v2x"] = "disc"

    beacons: Literal["fixed", "cam", "none"] = "fixed"
    rate: Annotated[float, Field(ge=0.1, le=1000)] = 10.0
    bytes: Bytes = 300
    congestion_control: bool = False
    data_bytes: Bytes = 300

    power: Power = 20.0
    gain: Gain = 0.0
    height: Height = VEHICLE_HEIGHT
    rsu_power: Power | None = None
    rsu_gain: Gain | None = None
    rsu_height: Height = RSU_HEIGHT
    sensitivity: Level | None = None
    sensing: Level | None = None
    noise: Level | None = None
    errors: Annotated[tuple[tuple[float, Share], ...], Field(min_length=2)] | None = None

    path_loss: str = "log-distance"
    exponent: Annotated[float, Field(ge=1, le=8)] = 2.2
    frequency: Annotated[float, Field(ge=0.1, le=100)] = FREQUENCY
    fading: Annotated[float, Field(ge=0, le=1000)] | None = None
    shadowing: Annotated[float, Field(ge=0, le=20)] = 0.0
    trucks: Share = 0.0
    reach: Annotated[float, Field(ge=10, le=100_000)] | None = None

    bit_rate: float = 6.0
    aifsn: Annotated[int, Field(ge=1, le=15)] = 2
    window: Annotated[int, Field(ge=0, le=1023)] = 15
    overhead: Annotated[int, Field(ge=0, le=1000)] = 36
    lock: Annotated[float, Field(ge=-100, le=50)] = 4.0
    retries: Annotated[int, Field(ge=0, le=30)] = 7
    queue: Annotated[int, Field(ge=1, le=10_000)] = 500
    lifetime: Annotated[float, Field(ge=0.001, le=10)] = 0.5

    subchannels: Literal[2, 4] = 4
    subchannel_bytes: Bytes = 190
    keep: Annotated[float, Field(ge=0, le=0.8)] = 0.0

    period: Annotated[float, Field(ge=0.1, le=1)] = 1.0
    awareness: Annotated[float, Field(ge=1, le=FURTHEST)] = 300.0
    band: Annotated[float, Field(ge=5, le=FURTHEST)] = 50.0
    log: Share = 0.0

    @property
    def is_on(self) -> bool:
        return self.technology != DISC

    @property
    def sensitivity_level(self) -> float:
        usual = -90.5 if self.technology == LTE else -85.0
        return usual if self.sensitivity is None else self.sensitivity

    @property
    def sensing_level(self) -> float:
        usual = self.sensitivity_level - (0 if self.technology == LTE else 3)
        return usual if self.sensing is None else self.sensing

    @property
    def noise_level(self) -> float:
        """Over the whole 10 MHz."""
        usual = -95.0 if self.technology == LTE else -97.0
        return usual if self.noise is None else self.noise

    @property
    def fading_shape(self) -> float:
        return (0.0 if self.shadowing else 3.0) if self.fading is None else self.fading

    @property
    def most_bytes(self) -> int:
        return self.subchannels * self.subchannel_bytes if self.technology == LTE else MOST_BYTES

    @model_validator(mode="after")
    def _check_propagation(self) -> Self:
        if ":" not in self.path_loss:
            require_choice("path loss model", self.path_loss, PATH_LOSSES)
        if 0 < self.fading_shape < 0.5:
            raise ValueError("fading is Nakagami's shape, which is at least 0.5; or 0 for none")
        if self.path_loss == "winner-b1" and min(self.height, self.rsu_height) <= GROUND:
            raise ValueError(f"winner-b1 needs every antenna's height above {GROUND:g} m")
        if self.errors and any(b[0] <= a[0] or b[1] > a[1] for a, b in pairwise(self.errors)):
            raise ValueError("errors is a list of [dB, share lost], with the dB rising and the share falling")
        if self.sensing_level < self.noise_level - 10:
            raise ValueError("no radio can sense a level more than 10 dB under the noise")
        return self

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if self.bit_rate not in BIT_RATES:
            raise ValueError(f"bit_rate must be one of {', '.join(map(str, BIT_RATES))} Mbit/s")
        if (largest := max(self.bytes, self.data_bytes)) > self.most_bytes:
            raise ValueError(
                f"{largest} bytes do not fit in one subframe, whose {self.subchannels} subchannels hold "
                f"{self.most_bytes}. Lower bytes and data_bytes, or raise subchannel_bytes"
            )
        if self.technology == LTE and self.rate > 10 and self.rate not in (20, 50):
            raise ValueError("lte-v2x reserves at a rate of 50 Hz, 20 Hz, or 10 Hz and less")
        on_air = self.rate * (40 + 8 * (self.bytes + self.overhead) / self.bit_rate) / 1e6
        if self.technology != LTE and on_air >= 1:
            raise ValueError(
                f"one node's beacons alone would need {on_air:.1f} s of every second. Lower rate or bytes"
            )
        return self
