": f 1 0 / ;" eval
f
