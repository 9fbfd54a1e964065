"""Compile the loops now, so that no solve has to wait for that. Arguments name packages; the default is all."""

import sys

from rsrp.routing.compiled.loading import PACKAGES, compile_loops

if unknown := set(sys.argv[1:]) - set(PACKAGES):
    sys.exit(f"there are no loops in {min(unknown)}; name {' or '.join(PACKAGES)}, or nothing for both")
sys.exit(0 if compile_loops(sys.argv[1:] or PACKAGES) else 1)
