"""Tasks on local threads."""

import pytest

from sensitivity.engine.parallel.threads import run_on_threads


def test_an_interrupt_drops_the_work_that_has_not_begun():
    begun = []

    def task(number):
        begun.append(number)
        if number == 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(run_on_threads(task, range(10**12), workers=2))
    assert len(begun) < 20
