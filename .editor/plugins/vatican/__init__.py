"""Shows an editor where vatican.constructions and vatican.exporters are. See pyproject.toml."""
