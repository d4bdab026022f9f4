1 "% and %"
