"""Fuzzes the parsers with atheris: `python -m tests.fuzz [NAME...] --seconds N`."""

import argparse
import io
import multiprocessing
import os
import random
import re
import sys
import tempfile
import traceback
from contextlib import redirect_stderr
from pathlib import Path

from tests.fuzz.mutation import mutated

_LONGEST_RUN, _MOST_MEGABYTES, _LONGEST_INPUT = 20, 2048, 16384


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the targets; by default, all")
    parser.add_argument("--seconds", type=int, default=30, help="for each target")
    parser.add_argument("--out", type=Path, default=".fuzz", help="for corpora and findings")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="give one input to one target")
    arguments = parser.parse_args()
    if arguments.seconds < 1:
        parser.error("--seconds should be at least 1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import atheris

    # It would name each module on the terminal.
    with redirect_stderr(io.StringIO()), atheris.instrument_imports(["motiond", "motiond_client"]):
        from tests.files.formats import lay_out
        from tests.fuzz.targets import targets

    with tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_STATE_HOME"] = scratch
        known = targets(lay_out(Path(scratch)))
        if set(arguments.names) - known.keys():
            parser.error(f"the targets are {', '.join(known)}")
        if arguments.replay:
            if len(arguments.names) != 1:
                parser.error("--replay needs the name of one target")
            accepted = known[arguments.names[0]].accepts(arguments.replay.read_bytes())
            print("read" if accepted else "refused, with a clear error")
            return 0
        clean = [
            _run(name, known[name], arguments.out.absolute() / name, arguments.seconds)
            for name in arguments.names or known
        ]
    return 0 if all(clean) else 1


def _run(name, target, out, seconds):
    """Fuzz in a process of its own, which libFuzzer ends. Return whether nothing was found."""
    (out / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds):
        (out / "corpus" / f"seed{number}").write_bytes(seed)
    before = {path: path.stat().st_mtime_ns for path in out.glob("finding-*")}
    child = multiprocessing.get_context("fork").Process(target=_fuzz, args=(target, out, seconds))
    child.start()
    child.join(seconds + 3 * _LONGEST_RUN)
    child.kill()
    child.join()
    found = [path for path in out.glob("finding-*") if path.stat().st_mtime_ns != before.get(path)]
    runs = re.findall(r"executed_units: (\d+)", (out / "log").read_text(errors="replace"))
    print(f"{name:20}{runs[-1] if runs else '?':>9} runs, {len(found)} findings", flush=True)
    for path in found + ([out / "log"] if child.exitcode else []):
        print(f"    {path}", flush=True)
    return not found and not child.exitcode


def _fuzz(target, out, seconds):
    import atheris

    os.chdir(out)
    with open("log", "w") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    seen = set()

    def run(data):
        try:
            target.accepts(data)
        except Exception as error:
            # Go on, so that one shallow fault does not hide the rest.
            frames = traceback.extract_tb(error.__traceback__)
            last = [each for each in frames if "site-packages" not in each.filename][-1]
            name = f"finding-{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
            if name not in seen:
                seen.add(name)
                Path(name).write_bytes(data)
                traceback.print_exc()

    def mutate(data, longest, seed):
        if target.text and seed % 4:
            # Most of a corpus is refused early, so go back to a sound file now and then.
            chance = random.Random(seed)
            return mutated(chance.choice([data, *target.seeds]), chance)[:longest]
        return atheris.Mutate(data, longest)

    flags = {
        "max_total_time": seconds,
        "timeout": _LONGEST_RUN,
        "rss_limit_mb": _MOST_MEGABYTES,
        "max_len": _LONGEST_INPUT,
        "artifact_prefix": "finding-",
        "print_final_stats": 1,
    }
    options = (f"-{flag}={value}" for flag, value in flags.items())
    atheris.Setup([sys.argv[0], "corpus", *options], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    sys.exit(main())
