"""Weather-radar objects and files, through Py-ART and xradar."""
