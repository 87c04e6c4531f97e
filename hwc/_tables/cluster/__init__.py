"""Tables that lie on Spark or Dask."""
