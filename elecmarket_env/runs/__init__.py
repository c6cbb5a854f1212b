"""Run folders, and the jobs that fill them on local workers or a cluster. Nothing here knows a market."""
