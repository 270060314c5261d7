"""What may happen: data, mortality, the economy, and joint scenarios of them."""
