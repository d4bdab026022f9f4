1 2 swpa
