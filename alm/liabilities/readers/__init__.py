"""Reading a fund's members or cash flows."""
