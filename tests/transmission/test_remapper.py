import pytest
from pytest import approx

from motiond.errors import Invalid
from motiond.transmission import Affine, JointState, Polynomial, Remapper, Shaper, Table

F, G = Shaper(lambda x: 2 * x), Shaper(lambda x: x + 1)


def test_worked_shapers():
    made = F(G), G(F), F + G, F * G, F - G, Shaper() - F, Shaper() * F, F - Shaper()
    assert [each.position(3) for each in made] == [8, 7, 10, 24, 2, -6, 6, 6]
    assert (F + G).velocity is None


def test_affine_ones_compose_into_one():
    both = Shaper(Affine(3, 1))(Shaper(Affine(2, 0.5))).position
    assert isinstance(both, Affine)
    assert (both(4), both.inverse()(18)) == approx((18, 4))


def test_polynomials_and_tables():
    assert Polynomial([1, 0, 2])(3) == 19
    table = Table([[0, 0], [1, -2], [3, -3]])
    assert [table(x) for x in (-1, 0.5, 2, 5)] == [2, -1, -2.5, -4]
    assert [table.inverse()(y) for y in (2, -1, -2.5, -4)] == [-1, 0.5, 2, 5]
    with pytest.raises(Invalid, match="no inverse"):
        Table([[0, 0], [1, 1], [2, 0]]).inverse()


def test_it_shapes_by_the_inner_name_and_passes_the_rest():
    remapper = Remapper({"j": "m"}, state_map={"j": F}, unstate_map={"j": Shaper(Affine(0.5))})
    states = [JointState("j", 1, 3), JointState("other", 1), JointState("j", None, 4)]
    out = remapper.map(states)
    assert out == [JointState("m", 2, 3), JointState("other", 1), JointState("m", None, 4)]
    assert remapper.unmap(out) == states


def test_names_may_swap_but_not_collide():
    states = [JointState("a", 1), JointState("b", 2)]
    assert [each.name for each in Remapper({"a": "b", "b": "a"}).map(states)] == ["b", "a"]
    assert Remapper({"a": "m"}, {}).unmap([JointState("m")])[0].name == "m"
    with pytest.raises(Invalid, match="both 'a' and 'b' would become 'm'"):
        Remapper({"a": "m", "b": "m"})


def test_an_inserted_offset_has_the_sign_of_a_transmissions():
    plain = Remapper({"j": "m"}, state_map={"j": F}, unstate_map={"j": Shaper(lambda y: y / 2)})
    shifted = plain.with_offsets({"j": -0.1})
    (out,) = shifted.map([JointState("j", 1, 1)])
    assert (out.name, out.position, out.velocity) == ("m", approx(2.2), 1)
    assert shifted.unmap([out])[0].position == approx(1)
    assert plain.map([JointState("j", 1)])[0].position == 2


def test_simplify_keeps_only_some_joints():
    whole = Remapper({"a": "x", "b": "y"}, state_map={"a": F, "b": G}, unstate_map={"b": G})
    part = whole.simplify(name for name in ["b"])
    assert (part.name_map, part.unname_map) == ({"b": "y"}, {"y": "b"})
    assert part.state_map == part.unstate_map == {"b": G}
