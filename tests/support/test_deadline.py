from hubmeta.support import deadline


def test_the_extra_time_for_a_first_design_ends_once_there_is_one(monkeypatch):
    clock = [0.0]
    designs = []
    monkeypatch.setattr(deadline, "now", lambda: clock[0])
    with deadline.ending_in(1, has_a_design=lambda: bool(designs)):
        clock[0] = 1.1
        assert deadline.seconds_left() > 0
        designs.append("the first")
        assert deadline.seconds_left() == 0
