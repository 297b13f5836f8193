from fgs.cli import main

raise SystemExit(main())
