"""The operator link, as a robot file sets it up."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hal.files.settings import Settings
from hal.files.units import Metres, Seconds, Speed

Action = Literal["carry_on", "hold", "return", "go_home", "motors_off"]


class FailsafeStage(Settings):
    """One step of what the robot does with no link. A bare word is its `do`."""

    do: Action
    seconds: Seconds | None = Field(None, gt=0)
    """The longest that it lasts; `link.unattended` if not given."""
    max_displacement: Metres | None = Field(None, gt=0)
    """For `return`: the radius of the circle that it never leaves."""
    speed: Speed | None = Field(None, gt=0)
    """For `return` and `go_home`."""

    @model_validator(mode="before")
    @classmethod
    def _may_be_bare(cls, given: Any) -> Any:
        return {"do": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_only_what_it_uses(self) -> Self:
        if self.max_displacement and self.do != "return":
            raise ValueError(f"'{self.do}' has no circle; only 'return' takes max_displacement")
        if self.speed and self.do not in ("return", "go_home"):
            raise ValueError(f"'{self.do}' takes no speed; only 'return' and 'go_home' do")
        return self


def _ends_safely(rungs: list[FailsafeStage]) -> list[FailsafeStage]:
    actions = [rung.do for rung in rungs]
    if actions[-1] not in ("hold", "motors_off") or rungs[-1].seconds:
        raise ValueError("the last step lasts for ever; end with a plain 'hold' or 'motors_off'")
    if "motors_off" in actions[:-1]:
        raise ValueError("nothing can follow 'motors_off'; put it last")
    if "carry_on" in actions[1:]:
        raise ValueError("once stopped, there is nothing to carry on with; put 'carry_on' first")
    return rungs


Rungs = Annotated[
    list[FailsafeStage], Field(min_length=1, max_length=16), AfterValidator(_ends_safely)
]


def _rungs(*actions: Action) -> Any:
    return Field(default_factory=lambda: [FailsafeStage(do=action) for action in actions])


class LinkLoss(Settings):
    """What the robot does when its operator falls silent, by what it was doing."""

    teleop: Rungs = _rungs("hold")
    safe: Rungs = _rungs("return", "hold")
    shared: Rungs = _rungs("return", "hold")
    collaborative: Rungs = _rungs("return", "hold")
    autonomous: Rungs = _rungs("carry_on", "return", "hold")
    parked: Rungs = _rungs("hold")
    """At any level, if it was at rest with nothing to do."""
    finished: Rungs = _rungs("return", "hold")
    """When the task that it carried on with is over."""
    never_connected: Rungs = _rungs("carry_on", "hold")
    """With a mission from `serve --mission`. Here `carry_on` has no time limit unless given one."""


class LinkSettings(Settings):
    transports: list[str] = Field(default_factory=list, max_length=8)
    """Such as `udp:0.0.0.0:7600` or `serial:/dev/ttyUSB0`, the preferred one first."""
    timeout: Seconds = Field(3.0, gt=0)
    """The silence that ends a lease, unless the operator sets another."""
    longest_timeout: Seconds = Field(120.0, gt=0)
    """The most that an operator may set."""
    forfeit: Seconds = Field(60.0, gt=0)
    """An owner that has been silent this long gives way to any station."""
    joystick_age: Seconds = Field(0.5, gt=0, le=5)
    """A joystick command is dropped if the round trip behind it took longer."""
    unattended: Seconds = Field(600.0, gt=0)
    """The longest that a step of `loss`, or a queued lease, lasts with nobody listening."""
    loss: LinkLoss = Field(default_factory=LinkLoss)

    @model_validator(mode="after")
    def _allows_its_own_timeout(self) -> Self:
        if self.timeout > self.longest_timeout:
            raise ValueError("timeout is above longest_timeout; raise that too")
        return self
