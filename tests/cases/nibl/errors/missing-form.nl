fun: T and: ;
