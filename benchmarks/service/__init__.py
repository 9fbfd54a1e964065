"""The service as a whole, on loopback: under load, and through a day of versions."""


def report(finding: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'} {finding}", flush=True)
    return met
