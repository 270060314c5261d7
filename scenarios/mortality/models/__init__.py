"""The built-in mortality models. Each is a plug-in, found by name through its entry point."""
