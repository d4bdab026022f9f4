\ For limits.c.
: command eval ;
