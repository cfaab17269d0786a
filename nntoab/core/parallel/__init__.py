"""Work on threads, local processes and Dask clusters."""
