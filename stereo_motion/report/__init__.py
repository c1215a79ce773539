"""Results for people: pictures, plots and HTML pages."""
