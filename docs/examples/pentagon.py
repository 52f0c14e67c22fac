"""Proves that the Shannon capacity of the pentagon is at most 2.23607, by its Lovász number.

usage: python pentagon.py CERTIFICATE
"""

import sys

import krysdp

trace = {6 * i: 1 for i in range(5)}
edges = [{5 * i + (i + 1) % 5: 1} for i in range(5)]
problem = krysdp.PreciseProblem([("semidefinite", 5)], [1] * 25, [trace, *edges], [1, 0, 0, 0, 0, 0])
certificate = krysdp.make_certificate(problem, krysdp.solve_precisely(problem, 20))
certificate.write(sys.argv[1])
