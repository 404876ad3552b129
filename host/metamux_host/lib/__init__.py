"""What every command needs: safe output files, progress, Ctrl-C and optional packages."""
