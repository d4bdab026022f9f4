[1] -1 0 update
