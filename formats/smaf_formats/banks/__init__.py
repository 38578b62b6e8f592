"""Voice banks: our TOML form and Yamaha's binary forms."""
