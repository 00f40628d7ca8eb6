import sys

from lotdeap.cli.main import main
from lotdeap.cli.terminal import exit_with

if __name__ == "__main__":
    exit_with(main(sys.argv[1:]))
