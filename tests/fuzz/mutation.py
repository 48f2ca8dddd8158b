"""Changes to text that keep most of its syntax, and so get further than changes to its bytes."""

import re

_PIECE = re.compile(rb"[\w.+\x80-\xff-]+|.", re.DOTALL)
_WORD = re.compile(rb"[\w\x80-\xff]")
AWKWARD = [
    *rb"0 -0 1 -1 2 0.5 1e-3 1e-320 1e9 -1e12 1e30 1e308 -1e308 1e999 nan inf -inf".split(),
    *rb".nan .inf NaN Infinity 0x10 010 1_0 1,5 1:30 4294967296 1e308turn 5mm 90deg 1e9TB".split(),
    *rb"null ~ true on no [] {} [[]] [0] [0,0] {a:0} *gentle &a << !!binary !x".split(),
    *rb'"" "\0" "\ud800" "\U99999999" &#0; &#10; &x; ${1/0} ${[0]} $(arg) / . ~nobody_'.split(),
    *(b"", b" ", b"0 0 0", b"1e12 1e12 1e12", b"9" * 400, b"9" * 5000, b"x" * 300),
    *("²".encode(), "٣".encode(), "\u2028".encode(), b"\x81", b"\0"),
]


def mutated(data, random):
    """Return it with a word or a line changed, or a few."""
    for _ in range(random.choice((1, 1, 1, 2, 3))):
        by_line = random.random() < 0.25
        pieces = data.splitlines(keepends=True) if by_line else _PIECE.findall(data)
        places = [index for index, piece in enumerate(pieces) if by_line or _WORD.search(piece)]
        if not places:
            return random.choice(AWKWARD)
        at, other = random.choice(places), pieces[random.choice(places)]
        if by_line:
            pieces[at] = random.choice((b"", other, other + pieces[at]))
        else:
            pieces[at] = random.choice(AWKWARD) if random.random() < 0.7 else other
        data = b"".join(pieces)
    return data
