"""``python -m garchmoments`` runs the command line."""

from garchmoments.cli.main import main

if __name__ == "__main__":
    main()
