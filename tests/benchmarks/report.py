def show(label, figure):
    print(f"  {label:<52}{figure}", flush=True)


def judge(label, value, most, unit):
    """Show a figure beside its target."""
    verdict = "met" if value <= most else "MISSED"
    show(label, f"{value:.3g}{unit}  (at most {most:.3g}{unit}: {verdict})")
