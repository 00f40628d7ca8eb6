"""`lotdeap solve` on SCOOP's workers, or without SCOOP on this machine's cores.

python -m scoop --hostfile hosts scenarios/distributed.py FILE [the options of lotdeap solve]
"""

import sys

import lotdeap

if __name__ == "__main__":
    lotdeap.exit_with(lotdeap.main(["solve", *sys.argv[1:]]))
