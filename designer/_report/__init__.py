"""What a build tells its user: the terminal summary, plots and the HTML report."""
