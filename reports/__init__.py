"""How it reads: a saved result folder in, HTML and Excel out."""
