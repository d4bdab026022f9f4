check ("why") 1;
