from fbilib.cli import main

raise SystemExit(main())
