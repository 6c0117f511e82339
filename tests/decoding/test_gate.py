from decoding.gate import Gate, IdleMargin

IDLE = IdleMargin(centre=-1, spread=1)
HIGH = IDLE.threshold(0.5) + 0.1


def run(steps, idle=None):
    gate = Gate(idle or {"go": IDLE}, 0.5)
    return [gate.step(leader, margin) for leader, margin in steps]


def test_a_command_needs_half_a_second_above_the_threshold():
    assert run([("go", HIGH)] * 10) == [None] * 8 + ["go"] * 2
    assert not any(run(([("go", HIGH)] * 8 + [("go", HIGH - 0.2)]) * 3))


def test_it_survives_a_dip_but_not_a_fall_or_another_leader():
    held = [("go", HIGH)] * 9
    assert run([*held, ("go", HIGH - 0.9)])[-1] == "go"
    assert run([*held, ("go", HIGH - 1.3)])[-1] is None
    assert run([*held, ("rest", 9)])[-1] is None


def test_one_command_never_turns_straight_into_another():
    commands = run([("a", 9)] * 9 + [("b", 9)] * 9 + [("a", 9)], {"a": IDLE, "b": IDLE})
    assert commands[8:] == ["a"] + [None] * 8 + ["b", None]


def test_fewer_false_commands_take_a_higher_threshold_which_is_never_negative():
    assert IDLE.threshold(0.05) > IDLE.threshold(0.5) > IDLE.threshold(1000) == 0
