"""Measure simchain, and its peers on the same instances in the same run."""

import argparse
import importlib
import multiprocessing
import os
import pkgutil
import platform
import time

import benchmarks


def main() -> None:
    names = [found.name for found in pkgutil.iter_modules(benchmarks.__path__) if not found.name.startswith("_")]
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in names}
    known = {name: module for name, module in modules.items() if hasattr(module, "run")}
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(f"{name:<16}{(module.__doc__ or '').splitlines()[0]}" for name, module in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="the benchmarks to run; all by default")
    parser.add_argument("--full", action="store_true", help="run every instance, not a sample")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"no benchmark is called {unknown[0]!r}. Known: {', '.join(known)}.")
    print(
        f"{platform.machine()} {platform.system()}, {os.cpu_count()} cores, Python {platform.python_version()}",
        flush=True,
    )
    for name in options.names or known:
        start = time.perf_counter()
        alone = multiprocessing.get_context("spawn").Process(target=known[name].run, args=(options.full,))
        alone.start()  # a process of its own, so that it inherits no memory from the one before
        alone.join()
        if alone.exitcode:
            raise SystemExit(f"{name} failed.")
        print(f"\n({name} took {time.perf_counter() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
