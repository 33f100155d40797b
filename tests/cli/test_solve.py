"""`sensitivity solve`."""

import json
import subprocess
import sys

import pytest

from sensitivity.cli.main import main


def solve(capsys, *arguments):
    status = main(["solve", *arguments])
    return status, *capsys.readouterr()


def test_both_policies_side_by_side(capsys):
    status, out, _ = solve(capsys)
    assert status == 0
    # The lots and the saving are the paper's, from its scenarios 1 and 2.
    assert "Lot size (items) 3,427 4,154" in " ".join(out.split())
    assert "saves $13,064 a year" in out
    # The formulas that benchmarks/peers.py writes out on its own give 431,977.19.
    assert 'With expectation = "exact", policy n+1 costs $431,977' in out


def test_a_loss_reads_as_a_loss(capsys):
    _, out, _ = solve(capsys, "--set", "compare=same_installments", "--set", "P1=30000")
    assert "Policy n is the cheaper of the two:" in out
    # The formulas of benchmarks/peers.py give a saving of −1,231.96.
    assert "would cost $1,232 a year more" in out


# At the worst defect rate, a cycle is busy for the share 3,400/60,000 + 0.3 × 3,400/P₁. That is
# 0.84 at P₁ = 1,300, which exceeds 1 − 0.3 (status 3), and 1.19 at 900, which exceeds 1 (status 2).
# It equals 1 − 0.3 at P₁ = 1,585.5.
@pytest.mark.parametrize(("rework_rate", "code", "status"), [(1300, 0, 3), (900, 1, 2)])
def test_infeasible_json_is_null_and_the_reason_goes_to_stderr(capsys, rework_rate, code, status):
    exit_status, out, err = solve(
        capsys, "--set", f"rework_rate={rework_rate}", "--json", "--schedule"
    )
    outputs = json.loads(out)
    assert (exit_status, outputs["status"], outputs["saving"]) == (code, status, None)
    assert (outputs["schedule"] is None) == (status == 2)
    assert "rework rate of at least 1,585.5" in err


def test_the_schedule(capsys):
    # The paper's lot is 4,154, of which ⌈(3,400/60,000 + 0.15 × 3,400/2,200) × 4,154⌉ leave early.
    _, out, _ = solve(capsys, "--schedule")
    assert "Early shipment 1,199" in " ".join(out.split())
    _, out, _ = solve(capsys, "--schedule", "--json")
    schedule = json.loads(out)["schedule"]
    assert sum(shipment["quantity"] for shipment in schedule["at_worst"]["shipments"]) == 4154


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "demnd=1"], "Did you mean 'demand'"),
        (["--set", "demand=-1"], "demand is -1"),
        (["--set", "demand"], "NAME=VALUE"),
        (["no-such-study.toml"], "no-such-study.toml"),
    ],
)
def test_bad_input_exits_with_2(capsys, arguments, message):
    status, out, err = solve(capsys, *arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("argument", "unwanted"),
    [
        ("--help", {"numpy", "numba"}),
        ("solve", {"xarray", "pandas", "matplotlib", "dask", "scipy.stats"}),
    ],
)
def test_start_up_imports_nothing_needless(argument, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "sensitivity", argument]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "sensitivity.errors" in imported
    assert not imported & unwanted


def test_a_fixed_lot_is_not_passed_off_as_advice(capsys):
    _, out, _ = solve(capsys, "--set", "lot_size=3427")
    # The paper's scenarios 1 and 2 cost 433,633 and 432,490.
    assert "Were it free, policy n+1 in lots of 4,154 would cost $1,143 a year less" in out
