import os
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of third-party maps, logs and routes, which lies beside the checkout."""
    if not DATA.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "needs the data sets in ../shared/data"
        )
    return DATA
