import pytest


@pytest.fixture
def linked(tmp_path):
    """Makes rigs with the link; see `tests.linked.Linked`."""
    from tests.linked import Linked

    made = []

    def make(*arguments, **named):
        made.append(Linked(tmp_path / "missions", *arguments, **named))
        return made[-1]

    yield make
    for one in made:
        one.kernel.close()
