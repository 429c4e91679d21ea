import pytest

from thi_stream.kernels.crew import meet, run_together


@pytest.mark.parametrize("failing", [0, 2])
def test_a_failing_member_raises_and_leaves_nobody_waiting(failing):
    def job(member, marks):
        if member == failing:
            raise KeyError(member)
        meet(marks, member)

    with pytest.raises(KeyError):
        run_together(job, 3)
