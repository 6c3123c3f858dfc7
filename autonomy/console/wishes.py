"""What a page may send: JSON objects, told apart by `do`. Those with an `id` get an answer."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

FORMAT = 1

Axis = Annotated[float, Meta(ge=-1, le=1)]


class Message(msgspec.Struct, tag_field="do", kw_only=True):
    id: int = 0
    robot: str = ""


class Ready(Message, tag="ready"):
    """The page has dealt with the last batch."""


class Look(Message, tag="look"):
    views: list[Literal["camera", "tree"]]


class Seek(Message, tag="seek"):
    time: float


class Estop(Message, tag="estop"):
    """For every robot."""


class Take(Message, tag="take"):
    pass


class Release(Message, tag="release"):
    carry_on: bool = False


class Reset(Message, tag="reset"):
    """Clears the e-stop that was the robot's `estops`th, and switches the motors on."""

    estops: Annotated[int, Meta(ge=0)]


class Stick(Message, tag="stick"):
    first: Axis
    second: Axis
    time: float  # the console's, as the page reckons it
    levers: bool = False


class Give(Message, tag="order"):
    order: dict[str, Any]


class Upload(Message, tag="upload"):
    files: dict[str, bytes]


class Start(Message, tag="start"):
    mission: str


class Errand(Message, tag="errand"):
    """A mission that the page has made up."""

    name: str
    tree: dict[str, Any]


class Return(Message, tag="return"):
    settings: dict[str, Any]


class Convoy(Message, tag="convoy"):
    """`robot` leads. With no followers, the convoy ends."""

    followers: list[str]
    distance: Annotated[float, Meta(ge=0.5, le=100)] = 1.5


class Debug(Message, tag="debug"):
    action: Literal["pause", "step", "resume", "break"]
    nodes: tuple[str, ...] = ()


Commanding = Release | Reset | Give | Upload | Start | Errand | Return | Convoy | Debug
Wish = Ready | Look | Seek | Estop | Take | Stick | Commanding

WISHES: msgspec.json.Decoder[Wish] = msgspec.json.Decoder(Wish)
