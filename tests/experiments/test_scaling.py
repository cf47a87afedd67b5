from experiments.scaling.sweep import claims


def test_claims_take_the_worst_step_and_leave_out_what_was_not_measured():
    points = [
        ("threads", 1, 100),
        ("threads", 2, 50),
        ("threads", 4, 49),
        ("triangles", 10_000, 1),
        ("triangles", 100_000, 12),
        ("triangles", 1_000_000, 24),
        ("texture", 1024, 10),
        ("texture", 2048, 11),
        ("texture", 4096, 14),
        ("texture", 8192, 99),
    ]
    rows = [{"axis": a, "value": value, "time_ms": ms, "peak_mb": 1800} for a, value, ms in points]
    assert [(claim.measured, claim.holds) for claim in claims(rows)] == [
        ("2.00× as fast", True),
        ("", None),
        ("12.00× the time", False),
        ("9.90× the time", False),
        ("1.80 GB", False),
        ("1.80 GB", True),
    ]
