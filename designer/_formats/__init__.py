"""Users' coefficient, response and sample files, in and out."""
