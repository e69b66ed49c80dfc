"""Under nbval, the lectures' explorers draw every position instead of showing widgets."""

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    with (
        pytest.MonkeyPatch.context() as patch
    ):  # the kernel starts here, and inherits this
        patch.setenv("MORTUTOR_MODE", "test")
        return (yield)
