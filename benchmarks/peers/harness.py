"""Reads the case named on the command line, and times a peer on it."""
import json
import sys
import time

with open(sys.argv[1]) as file:
    case = json.load(file)


def report(log_marginal):
    value, times, until = float(log_marginal()), [], time.perf_counter() + 1
    while len(times) < 3 or time.perf_counter() < until:
        start = time.perf_counter()
        log_marginal()
        times.append(time.perf_counter() - start)
    print(1e3 * sorted(times)[len(times) // 2], repr(value))
