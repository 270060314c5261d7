"""The built-in pricing principles. They register as plug-ins do."""
