"""From components to the files that users take into their own designs."""
