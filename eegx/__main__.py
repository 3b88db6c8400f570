from eegx.cli import main

main()
