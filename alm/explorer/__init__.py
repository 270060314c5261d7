"""`alm explore`: what-ifs on a local page. Nothing here is public, the routes included."""
