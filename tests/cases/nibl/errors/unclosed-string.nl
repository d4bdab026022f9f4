1 say
"open
