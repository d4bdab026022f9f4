def: pegs 6

def: spare fun: + pegs swap -;

1 test: 2 3 spare;

def: from fun: 10 /;
def: to fun: 10 %;
def: route fun: swap 10 * +;
def: via fun: dup from swap to spare;

def: move fun:
  dup 0 = if: pop pop ret;
  swap dup-rotl dup from swap via route swap dup-rotl dec move
  swap dup-rotl swap dup-rotl
  "disc %: peg %{ dup from } to peg %{ to }" say
  swap dup via swap to route swap dec rec;

def: moves fun:
  dup 0 = if: ret;
  dec moves 2 * 1 +;

1 3 route 3 move
"Three discs take %{ 3 moves } moves, and sixty take %{ 60 moves }." say
