"""The ask_operator node."""

from typing import Self

from py_trees.common import Status
from pydantic import Field, model_validator

from behaviors.blackboard import KEY
from behaviors.node import Node
from behaviors.supervision.operator_state import OperatorState
from behaviors.supervision.questions import Question
from hal.files.units import Seconds


class AskOperator(Node):
    """Hold still and ask the operator. On time-out, use the default. The answer `no` fails."""

    class Params(Node.Params):
        question: str
        """The question to show."""
        answers: list[str] = Field(default_factory=lambda: ["yes", "no"], min_length=1)
        """The allowed answers; yes and no if not given."""
        default: str = "no"
        """The answer to use on time-out. It must be one of `answers`."""
        seconds: Seconds = Field(10.0, ge=0)
        """How long to wait for an answer."""
        key: str | None = Field(None, pattern=rf"^{KEY}$")
        """A blackboard key for the answer."""

        @model_validator(mode="after")
        def _default_is_an_answer(self) -> Self:
            if self.default not in self.answers:
                choices = ", ".join(self.answers)
                raise ValueError(f"the default, '{self.default}', must be one of {choices}")
            return self

    params: Params
    _question: Question | None = None

    def writes(self) -> tuple[str, ...]:
        return (str(self.given["key"]),) if self.given.get("key") else ()

    def initialise(self) -> None:
        params = self.params
        self._question = Question(params.question, params.answers, params.default, params.seconds)
        self._until, self.feedback_message = self.now + params.seconds, params.question
        self.robot.events.add("question", f"{params.question} ({', '.join(params.answers)})")

    def update(self) -> Status:
        question, operator_state = self._question, self.context.shared.of(OperatorState)
        assert question
        question.seconds_left = self._until - self.now
        if question.answer is None and question.seconds_left > 1e-9:
            operator_state.question = operator_state.question or question
            return Status.RUNNING
        if question.answer is None:
            question.answer = question.default
            self.robot.events.add("answer", f"{question.default}, by default")
        if self.params.key:
            self.context.blackboard[self.params.key] = question.answer
        self.feedback_message = f"{question.text} {question.answer}"
        return Status.FAILURE if question.answer == "no" else Status.SUCCESS

    def terminate(self, new_status: Status) -> None:
        if self._question and self.context.shared.of(OperatorState).question is self._question:
            self.context.shared.of(OperatorState).question = None
