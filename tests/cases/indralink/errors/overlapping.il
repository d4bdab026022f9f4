1 if 1 while endif loop
