"""What a page may send: JSON objects, told apart by `do`. Those with an `id` get an answer."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

FORMAT = 1

Axis = Annotated[float, Meta(ge=-1, le=1)]


class ClientMessage(msgspec.Struct, tag_field="do", kw_only=True):
    id: int = 0
    robot: str = ""


class ReadyMessage(ClientMessage, tag="ready"):
    """The page has dealt with the last batch."""


class LookMessage(ClientMessage, tag="look"):
    views: list[Literal["camera", "tree"]]


class SeekMessage(ClientMessage, tag="seek"):
    time: float


class EstopMessage(ClientMessage, tag="estop"):
    """For every robot."""


class TakeMessage(ClientMessage, tag="take"):
    pass


class ReleaseMessage(ClientMessage, tag="release"):
    carry_on: bool = False


class ResetMessage(ClientMessage, tag="reset"):
    """Clears the e-stop that was the robot's `estops`th, and switches the motors on."""

    estops: Annotated[int, Meta(ge=0)]


class StickMessage(ClientMessage, tag="stick"):
    first: Axis
    second: Axis
    time: float  # the console's, as the page reckons it
    levers: bool = False


class GiveMessage(ClientMessage, tag="order"):
    order: dict[str, Any]


class UploadMessage(ClientMessage, tag="upload"):
    files: dict[str, bytes]


class StartMessage(ClientMessage, tag="start"):
    mission: str


class ErrandMessage(ClientMessage, tag="errand"):
    """A mission that the page has made up."""

    name: str
    tree: dict[str, Any]


class ReturnMessage(ClientMessage, tag="return"):
    settings: dict[str, Any]


class ConvoyMessage(ClientMessage, tag="convoy"):
    """`robot` leads. With no followers, the convoy ends."""

    followers: list[str]
    distance: Annotated[float, Meta(ge=0.5, le=100)] = 1.5


class DebugMessage(ClientMessage, tag="debug"):
    action: Literal["pause", "step", "resume", "break"]
    nodes: tuple[str, ...] = ()


Commanding = (
    ReleaseMessage
    | ResetMessage
    | GiveMessage
    | UploadMessage
    | StartMessage
    | ErrandMessage
    | ReturnMessage
    | ConvoyMessage
    | DebugMessage
)
Wish = (
    ReadyMessage
    | LookMessage
    | SeekMessage
    | EstopMessage
    | TakeMessage
    | StickMessage
    | Commanding
)

WISHES: msgspec.json.Decoder[Wish] = msgspec.json.Decoder(Wish)
