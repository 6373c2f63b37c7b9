from sumo_vanet.cli.main import main

main()
