"""Prints Python's standard library and mutations of it, each with what `ast.parse` says.

A case is a line "KIND LENGTH VERDICT", and then so many bytes. The verdict is "valid" or a message.
"""

import ast
import pathlib
import random
import re
import sys
import sysconfig
import warnings

MUTATIONS_PER_FILE = 12
LONGEST_PIECE = 4000
TOKEN = re.compile(r"\w+|\n *|\*\*|[-+*/<>=!:]=|->|\S")


def verdict(source: bytes) -> str:
    try:
        ast.parse(source, feature_version=(3, 11))
    except (SyntaxError, ValueError, RecursionError) as error:
        return ascii(getattr(error, "msg", str(error)))
    return "valid"


def emit(kind: str, source: bytes) -> None:
    sys.stdout.buffer.write(f"{kind} {len(source)} {verdict(source)}\n".encode() + source)


def pieces(text: str) -> list[str]:
    """The top-level statements and the members of classes that are short enough, each with a line after it."""
    lines = text.split("\n")
    found = []
    for node in ast.parse(text).body:
        nodes = node.body if isinstance(node, ast.ClassDef) else [node]
        for it in nodes:
            head = "class A:\n" if it.col_offset else ""
            found.append(head + "\n".join(lines[it.lineno - 1 : it.end_lineno]) + "\npass\n")
    return [it for it in found if len(it) <= LONGEST_PIECE]


def mutate(text: str, rng: random.Random) -> str:
    """Deletes, inserts or replaces a token or a character. A line break with its indentation counts as a token."""
    spans = [it.span() for it in TOKEN.finditer(text)]
    if rng.randrange(4) == 0:
        spans = [(at, at + 1) for at in range(len(text))]
    (start, end), other = rng.choice(spans), text[slice(*rng.choice(spans))]
    return text[:start] + rng.choice(["", other, other + " " + text[start:end]]) + text[end:]


def main() -> None:
    warnings.simplefilter("ignore")
    rng = random.Random(1)
    for path in sorted(pathlib.Path(sysconfig.get_path("stdlib")).rglob("*.py")):
        source = path.read_bytes()
        emit("file", source)
        if verdict(source) == "valid" and source.isascii() and (found := pieces(source.decode())):
            for piece in rng.choices(found, weights=[len(it) for it in found], k=MUTATIONS_PER_FILE):
                emit("mutation", mutate(piece, rng).encode())


main()
