1 >dup
