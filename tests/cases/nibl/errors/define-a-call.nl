def: other dup
