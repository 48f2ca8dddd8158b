"""The pendant's controls and layouts, with no phone."""

import json
import math
from pathlib import Path

import pytest

from motiond.config.layout import read_layout
from motiond.config.robot import load
from motiond.errors import Invalid
from motiond.joystick.pendant import Axis, Button, Display, Pendant, Widget
from motiond.rpc.pendant_display import changed
from motiond_client.v1.pendant_pb2 import SetPendantRequest

USUAL = Display.usual(None)
LAYOUT = """[
  {"id": "b2", "type": "button", "x": -1, "y": 0, "width": 0.2, "height": 0.2,
   "parameters": {"text": "Gréif 🤌", "mode": 1}},
  {"id": "speed", "channels": ["a3"], "type": "rotslider", "x": 0, "y": 0.6, "width": 0.05,
   "height": 0.5, "parameters": {"text": ["Speed"], "steps": 10, "min": 0, "max": 4, "rest": 1}},
  {"id": "a5,a6", "type": "joystick", "x": 1, "y": 1, "width": 0.2, "height": 0.2,
   "parameters": {"text1": "", "text2": "Go"}}
]"""


def pendant_with(**changes):
    pendant = Pendant(changed(USUAL, SetPendantRequest(**changes), USUAL))
    pendant.touch([], {})
    return pendant


def test_a_momentary_button_follows_the_finger_and_a_toggle_each_touch():
    pendant, seen = pendant_with(buttons={2: {"toggle": True}}), []
    for touched in ([0, 1], [0, 1], [], [0, 1], []):
        pendant.touch(touched, {})
        seen.append(pendant.buttons[:2])
    assert seen == [[1, 1], [1, 1], [0, 1], [1, 0], [0, 0]]
    assert (pendant.presses[:2], pendant.releases[:2]) == ([2, 1], [2, 1])


def test_sticks_spring_back_and_sliders_stay_or_snap():
    pendant = pendant_with(axes={4: {"snap": 0.5}, 1: {"snap": math.nan}})
    pendant.touch([], {0: 1, 2: -0.25, 3: -1})
    assert pendant.axes[:4] == [1, 0, -0.25, -1]
    pendant.touch([], {})
    assert pendant.axes[:4] == [0, 0, -0.25, 0.5]


def test_a_loss_releases_everything_and_a_finger_that_stayed_does_not_count():
    pendant = pendant_with(buttons={2: {"toggle": True}}, axes={4: {"value": 0.3}})
    pendant.touch([0, 1], held := {0: 1, 2: 0.5, 3: 0.9})
    pendant.lose()
    for _ in range(2):
        assert (any(pendant.buttons), pendant.axes[:4]) == (False, [0, 0, 0, 0.3])
        assert not any(pendant.reading("").buttons + pendant.reading("").axes)
        pendant.touch([0, 1], held)
    pendant.touch([], {})
    pendant.touch([0], {0: 1})
    assert (pendant.buttons[0], pendant.axes[0]) == (True, 1)


def test_as_a_joystick_only_fingers_count_and_never_what_a_program_sets():
    pendant = pendant_with(axes={4: {"snap": 1}}, buttons={1: {"toggle": True}})
    pendant.touch([0], {2: 0.5})
    assert (pendant.reading("").buttons[0], pendant.reading("").axes[2:4]) == (True, (0.5, 0))
    pendant.touch([], {})
    assert (pendant.buttons[0], pendant.axes[2]) == (True, 0.5)
    assert not any(pendant.reading("").buttons + pendant.reading("").axes)
    pendant.show(changed(pendant.display, SetPendantRequest(axes={3: {"value": 1}}), USUAL), [2])
    assert (pendant.axes[2:4], pendant.reading("").axes[2:4]) == ([1, 1], (0, 0))


def test_a_mapping_labels_the_controls_and_makes_its_sliders_spring_back():
    display = Display.usual(load("desk_arm", preset="pendant").joystick)
    labels = [each.label for each in display.buttons]
    assert (labels[0], labels[3], labels[7]) == ("Hold to drive", "Gripper", "To ready")
    assert (display.axes[2], display.axes[4]) == (Axis("z", 0), Axis())


def test_a_layout_sets_widgets_and_controls():
    pendant = pendant_with(layout={"content": LAYOUT.encode("utf-16")})
    display = pendant.display
    assert display.widgets[1] == Widget("slider", (2,), 0, 0.6, 0.05, 0.5, 10)
    assert (display.buttons[1], display.axes[5]) == (Button("Gréif 🤌", True), Axis("Go", 0))
    assert (display.axes[2], pendant.axes[2]) == (Axis("Speed", 1, 0, 0, 4), 1)
    pendant.touch([], {2: 0.5})
    assert (pendant.axes[2], pendant.reading("").axes[2]) == (3, 0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"mode": 1}}', '"mode": 1}', ":4: not valid JSON"),
        ('"rotslider"', '"slidr"', ":4: there is no type of widget 'slidr'; did you mean 'slider'"),
        ('"a5,a6"', '"a5"', ":6: a joystick cannot be on 'a5'"),
        ('"b2"', '"b9"', ":2: a button cannot be on 'b9'"),
        ('"rest": 1', '"rest": 5', ':4: "rest" is 5; give a number from 0 to 4'),
        ('"x": 1', '"x": NaN', ':6: "x" is NaN'),
        ('"y": 0,', "", ':2: "y" is missing'),
        ('"mode": 1', '"mode": "latch"', ":2: the mode is 'latch'"),
        (LAYOUT, "{}", ":1: should be a list of widgets"),
        (LAYOUT, json.dumps([{}] * 65), ":1: has 65 widgets"),
    ],
    ids=range(10),
)
def test_a_mistake_in_a_layout_names_its_line(old, new, message):
    with pytest.raises(Invalid, match=f"mine.json{message}"):
        read_layout(LAYOUT.replace(old, new), Path("mine.json"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"buttons": {0: {}}}, "no button 0; they are numbered from 1 to 8"),
        ({"axes": {3: {"value": 2}}}, "the value of axis 3 is 2; give a number from -1 to 1"),
        ({"axes": {3: {"value": math.nan}}}, "the value of axis 3 is nan"),
        ({"axes": {3: {"upper": 2}}}, "comes from the layout"),
        ({"buttons": {1: {"label": "x" * 101}}}, "give up to 100"),
        ({"led": "gren"}, "did you mean 'green'"),
    ],
)
def test_a_bad_change_is_refused(changes, message):
    with pytest.raises(Invalid, match=message):
        pendant_with(**changes)


def test_the_text_keeps_its_last_lines():
    display = pendant_with(add_text=["a\nb", *map(str, range(48)), "x" * 999]).display
    assert (display.text[0], display.text[-1], len(display.text)) == ("b", "x" * 200, 50)
