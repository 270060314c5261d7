"""What history says of hedges and mixes."""
