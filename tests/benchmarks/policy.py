from tests.benchmarks.report import show
from tests.support.policy import follow_sine


def run(options):
    """a sine sent with 20 ms of jitter to the arm in sim, on a made-up clock"""
    for how, rate, delay in (
        ("targets", 30, 0),
        ("targets", 10, 0),
        ("chunks", 30, 0),
        ("stamped chunks", 30, 0),
        ("stamped chunks", 10, 0.15),
    ):
        rig, lag, error, _ = follow_sine(how, rate, delay=delay, seconds=11)
        rig.assert_smooth(jerk=True)
        figures = f"lag {lag * 1e3:.0f} ms, RMS error at that lag {error * 1e3:.1f} mrad"
        show(f"{how} at {rate} Hz, {delay * 1e3:.0f} ms late", figures)
