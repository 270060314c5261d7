"""The fund projected under its mixes, and the figures drawn from that."""
