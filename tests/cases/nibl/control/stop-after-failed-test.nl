1 test: 2;
def: quit fun: stop;
"%{ quit }" say
