"""The contract with plugins, and the finding and loading of them."""
