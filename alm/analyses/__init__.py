"""One module for each question: objects in; tables and coded cautions out."""
