"""Each setting and alarm, declared once; their checks; and their stored form."""
