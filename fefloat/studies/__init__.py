"""From runs to answers: fits of time series."""
