from contextlib import contextmanager
from pathlib import Path


def show(label, figure):
    print(f"  {label:<52}{figure}", flush=True)


def judge(label, value, most, unit):
    """Show a figure beside its target."""
    verdict = "met" if value <= most else "MISSED"
    show(label, f"{value:.3g}{unit}  (at most {most:.3g}{unit}: {verdict})")


@contextmanager
def stolen_time():
    """On a virtual machine, show how long the host kept it waiting, which no loop can make up."""

    def ticks():
        counts = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
        return counts[7], sum(counts)

    stolen, total = ticks()
    yield
    now_stolen, now_total = ticks()
    if now_stolen > stolen:
        show(
            "processor time taken by the host", f"{(now_stolen - stolen) / (now_total - total):.1%}"
        )
