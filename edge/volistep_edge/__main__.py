from volistep_edge._cli.main import main

raise SystemExit(main())
