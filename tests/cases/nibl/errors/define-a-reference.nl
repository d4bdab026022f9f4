def: &a 1
