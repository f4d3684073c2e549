import importlib
import pkgutil
import sys

from benchmarks import suites
from service.allocator import keep_freed_memory

keep_freed_memory()  # as the service does; the peers gain from it too
for name in sys.argv[1:] or [module.name for module in pkgutil.iter_modules(suites.__path__)]:
    suite = importlib.import_module(f"benchmarks.suites.{name}")
    print(f"\n### {suite.__doc__.splitlines()[0].rstrip('.')}\n")
    suite.run()
