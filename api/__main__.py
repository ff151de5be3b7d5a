from colmol.cli.main import main

main()
