[1] array
