[1 int]
