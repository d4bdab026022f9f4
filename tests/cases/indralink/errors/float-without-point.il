"3" float
