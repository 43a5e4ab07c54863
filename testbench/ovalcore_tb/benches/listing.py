"""Prints the full name of each test in the modules that its arguments name. It needs no simulator."""

import sys
from importlib import import_module

if __name__ == "__main__":
    for module in map(import_module, sys.argv[1:]):
        for found in vars(module).values():
            for test in found.generate_tests() if type(found).__name__ == "TestGenerator" else ():
                print(test.fullname)
