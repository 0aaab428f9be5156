import pytest

from tests.conftest import require
from tests.engine.phone import Phone, is_available


@pytest.fixture(scope="session")
def phone():
    require(is_available(), "A Java Development Kit, or pyxform's ODK_Validate.jar,")
    with Phone() as engine:
        yield engine
