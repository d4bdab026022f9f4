1 say
