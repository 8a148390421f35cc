"""What a user asks for, read from text or from Python into one `DesignSpec`."""
