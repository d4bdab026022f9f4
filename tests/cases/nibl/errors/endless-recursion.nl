def: down fun: down;
down
