T bench: ;
