1.0e19 int
