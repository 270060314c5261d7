"""Readers that turn files into checked inputs."""
