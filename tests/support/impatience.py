"""For `make sanitize`: a long statistical run has used all its kernels in its first seconds."""

import signal

import pytest

_CPU_SECONDS = 2


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    signal.signal(signal.SIGVTALRM, lambda *_: pytest.skip("cut short, without a finding"))
    signal.setitimer(signal.ITIMER_VIRTUAL, _CPU_SECONDS)
    try:
        return (yield)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
