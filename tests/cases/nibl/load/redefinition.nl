def: value fun: 1;
"_redefines.nl" load "resumed" say
value say
"_uses.nl" load
