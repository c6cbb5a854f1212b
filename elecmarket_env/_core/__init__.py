"""What every folder uses: errors, text files, array types and the compiler set-up."""
