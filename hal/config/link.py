"""The operator link, as a robot file sets it up."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hal.files.settings import Settings
from hal.files.units import Metres, Seconds, Speed

Action = Literal["carry_on", "hold", "return", "go_home", "motors_off"]


class FailsafeStage(Settings):
    """One stage of the link-loss failsafe. A bare word is short for `{do: word}`."""

    do: Action
    seconds: Seconds | None = Field(None, gt=0)
    """The stage's time limit; `link.unattended` if not given."""
    max_displacement: Metres | None = Field(None, gt=0)
    """For `return`: the robot stays within this distance of where the stage began."""
    speed: Speed | None = Field(None, gt=0)
    """For `return` and `go_home`."""

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, given: Any) -> Any:
        return {"do": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.max_displacement and self.do != "return":
            raise ValueError(f"'{self.do}' takes no max_displacement; only 'return' does")
        if self.speed and self.do not in ("return", "go_home"):
            raise ValueError(f"'{self.do}' takes no speed; only 'return' and 'go_home' do")
        return self


def _check_order(stages: list[FailsafeStage]) -> list[FailsafeStage]:
    actions = [stage.do for stage in stages]
    if actions[-1] not in ("hold", "motors_off") or stages[-1].seconds:
        raise ValueError("the last stage never ends; end with a plain 'hold' or 'motors_off'")
    if "motors_off" in actions[:-1]:
        raise ValueError("nothing can follow 'motors_off'; put it last")
    if "carry_on" in actions[1:]:
        raise ValueError("'carry_on' cannot follow a stage that stops the task; put it first")
    return stages


Stages = Annotated[
    list[FailsafeStage], Field(min_length=1, max_length=16), AfterValidator(_check_order)
]


def _stages(*actions: Action) -> Any:
    return Field(default_factory=lambda: [FailsafeStage(do=action) for action in actions])


class LinkLoss(Settings):
    """The failsafe stages on link loss, by what the robot was doing."""

    teleop: Stages = _stages("hold")
    safe: Stages = _stages("return", "hold")
    shared: Stages = _stages("return", "hold")
    collaborative: Stages = _stages("return", "hold")
    autonomous: Stages = _stages("carry_on", "return", "hold")
    parked: Stages = _stages("hold")
    """Used at any level if the robot was at rest with no task."""
    finished: Stages = _stages("return", "hold")
    """Used when the task that continued under `carry_on` has ended."""
    never_connected: Stages = _stages("carry_on", "hold")
    """Used with `serve --mission`. Here `carry_on` has no time limit by default."""


class LinkSettings(Settings):
    transports: list[str] = Field(default_factory=list, max_length=8)
    """Such as `udp:0.0.0.0:7600` or `serial:/dev/ttyUSB0`, the preferred one first."""
    timeout: Seconds = Field(3.0, gt=0)
    """A lease ends after this long with no contact, unless the operator sets another time."""
    longest_timeout: Seconds = Field(120.0, gt=0)
    """The longest timeout that an operator may set."""
    forfeit: Seconds = Field(60.0, gt=0)
    """Any station may take control from an owner that has been silent this long."""
    joystick_age: Seconds = Field(0.5, gt=0, le=5)
    """A joystick command is dropped if its round trip took longer than this."""
    unattended: Seconds = Field(600.0, gt=0)
    """The time limit of a stage of `loss`, or of a queued lease, while the link is down."""
    loss: LinkLoss = Field(default_factory=LinkLoss)

    @model_validator(mode="after")
    def _check_timeout(self) -> Self:
        if self.timeout > self.longest_timeout:
            raise ValueError("timeout is above longest_timeout; raise that too")
        return self
