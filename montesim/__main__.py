from montesim.cli import main

main()
