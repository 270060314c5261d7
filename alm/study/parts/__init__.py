"""From a study's keys and inputs to the library's objects, one module for each."""
