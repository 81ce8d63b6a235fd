import sys

from mttdl_fast._cli import main

sys.exit(main())
