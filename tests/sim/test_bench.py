import pytest

from metamux_hdl.export.verilog import to_verilog
from metamux_models.errors import MetamuxError
from metamux_sim.bench.runner import SCENARIOS, Case, check, run_cases, run_cocotb
from metamux_sim.build import TOP

# Each fault, the scenario that is there to find it, and what the bench must say.
CAUGHT = {
    "wrong": ("clean", "totals[299]: total[0] is"),
    "repeats": ("clean", "totals[300]: the model gives no such transfer"),
    "ignores_valid": ("gaps", "total[0] is"),
    "drops": ("stalls", "valid fell before the transfer"),
    "wobbles": ("stalls", "the payload changed before the transfer"),
    "waits": ("stalls", "stuck with samples at 8 of 300, totals at 0 of 300"),
    "no_reset": ("reset_stalled", "totals[0]: total[0] is"),
}


def test_a_right_design_passes(totals):
    samples, expected = totals.example(300, offset=7)
    outcomes = run_cases(totals, Case({"samples": samples}, {"totals": expected}, {"offset": 7}))
    assert [(each.name, each.failure) for each in outcomes] == [
        (f"case/{scenario}", None) for scenario in SCENARIOS
    ]


def test_each_fault_is_caught(totals):
    samples, expected = totals.example(300)
    cases = [
        Case(
            {"samples": samples},
            {"totals": expected},
            {"fault": totals.FAULTS.index(fault)},
            scenarios=[scenario],
            patience=500,
        )
        for fault, (scenario, _) in CAUGHT.items()
    ]
    for outcome, (_, message) in zip(run_cases(totals, *cases), CAUGHT.values(), strict=True):
        assert message in outcome.failure


def test_only_the_given_fields_are_compared(totals):
    samples, expected = totals.example(20)
    inputs = {"fault": totals.FAULTS.index("wrong")}
    cases = [
        Case({"samples": samples}, {"totals": {name: expected[name]}}, inputs, name=name)
        for name in ("sample", "total")
    ]
    with pytest.raises(AssertionError, match=r"^total/clean"):
        check(totals, *cases)


def test_a_run_that_checks_nothing_is_an_error(totals):
    with pytest.raises(MetamuxError, match="nothing to run"):
        check(totals)
    with pytest.raises(ValueError, match="compares nothing"):
        check(totals, Case({}, {}))
    with pytest.raises(MetamuxError, match="ran 0 tests"):
        run_cocotb(to_verilog(totals, TOP), "metamux_sim.bench.streams", job=None)
