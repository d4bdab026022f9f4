def: text "%"
