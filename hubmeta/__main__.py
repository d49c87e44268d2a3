from hubmeta.cli import main

main()
