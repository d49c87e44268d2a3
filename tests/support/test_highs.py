import subprocess
import sys

import highspy
import numpy as np
import pytest
from conftest import ROOT
from pytest import approx

import hubmeta
from hubmeta.support import highs, highs_process
from hubmeta.support.linear import LinearModel

BINDING = (
    ROOT / "tests/faults/small-units",
    "--problem",
    "one-stop",
    "--hubs",
    2,
    "--hub-capacity",
    2,
)


def blend(cost, amount, needed=1.5):
    """Take the cheapest first, each up to `amount`."""
    model = LinearModel()
    taken = model.variables("taken", cost, high=amount, unit=amount)
    model.put(model.rows(needed * amount, needed * amount), taken)
    return model.program()


@pytest.mark.parametrize("money", [1e-12, 1, 1e25])
@pytest.mark.parametrize("amount", [1e-12, 1, 1e22])
def test_an_lp_has_one_answer_in_all_units(money, amount):
    cost = money * np.array([1e15, 1.001, 1e15, 1, 1.002, 1e15, 1e15])
    solved = highs.solve_lp(blend(cost, amount))
    assert solved.values[:-1] / amount == approx([0, 0.5, 0, 1, 0, 0, 0])
    assert solved.duals / money == approx([1.001])
    assert highs.solve_lp(blend(cost, amount, needed=7.001)) is None


def test_a_huge_cost_that_must_be_paid_is_the_least_such():
    assert highs.solve_lp(blend([1, 3e18, 2e18, 1, 1], 1, 3.5)).values[1:3] == approx([0, 0.5])


def test_an_lp_that_ends_in_another_state_proves_nothing(run, monkeypatch):
    monkeypatch.setattr(highs, "run", lambda _: "kUnknown")
    assert run("solve", *BINDING).refused("HiGHS", "kUnknown")


@pytest.mark.parametrize("method", ["setOptionValue", "passModel"])
def test_a_refusal_is_one_line(run, monkeypatch, method):
    monkeypatch.setattr(highspy.Highs, method, lambda *_: highspy.HighsStatus.kError)
    assert run("solve", *BINDING).refused("HiGHS", "refused")
    assert run("export", *BINDING, "--output", "m.mps").refused("HiGHS", "refused")


def test_a_refusal_in_the_mip_process_is_its_status(capfd):
    program = blend([1, 2], 1)
    *_, last = highs_process.solve(program._replace(value=program.value * 1e30), np.full(2, np.nan))
    assert "refused" in last.status and "Traceback" not in capfd.readouterr().err


def test_messages_are_read_with_any_line_ending():
    lines = [b"Running HiGHS\r\n", b"[1.5, null, [], null]\r\n", b"[2.5, null, [], null]\n", b"[3"]
    assert [message.bound for message in highs_process.read_messages(lines)] == [1.5, 2.5]


@pytest.mark.slow
@pytest.mark.parametrize("order", ["host(); ours(); host()", "ours(); host(); ours()"])
def test_the_host_and_we_keep_our_own_thread_counts(order):
    script = f"""
import highspy, hubmeta
def host():
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 3)
    solver.addVariable(0, 1, 1.0)
    assert solver.run().name == "kOk"
def ours():
    result = hubmeta.solve({str(BINDING[0])!r}, "one-stop", hubs=2, hub_capacity=2)
    assert abs(result.objective - 16) < 1e-6
{order}
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_solver_error_is_hubmeta_s_own():
    with pytest.raises(hubmeta.SolverError, match="no_such_option"):
        highs.set_options(highs.load(blend([1], 1)), no_such_option=1)
