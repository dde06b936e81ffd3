"""Ready plants and their studies, as TOML files."""
