"""What only the fits that earlier releases saved need, to forecast and to update."""
