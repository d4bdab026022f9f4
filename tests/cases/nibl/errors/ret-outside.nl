1 ret
