: down down ;
down
