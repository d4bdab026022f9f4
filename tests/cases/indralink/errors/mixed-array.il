[float 1]
